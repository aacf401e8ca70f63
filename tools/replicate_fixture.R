# Writes the fixture of tests/microdata/test_replicate_weights.py, with R's survey package.
# The data are its samples of California schools (api; California Department of Education).
#
#   Rscript tools/replicate_fixture.R tests/microdata/fixtures
suppressMessages(library(survey))
data(api)
set.seed(1)
folder <- commandArgs(trailingOnly = TRUE)[1]

clusters <- svydesign(id = ~dnum, weights = ~pw, data = apiclus1)
# Half-samples need two clusters a stratum, so 14 of the districts are paired.
paired <- subset(apiclus1, dnum != max(dnum))
paired$pair <- (as.integer(factor(paired$dnum)) + 1) %/% 2
pairs <- svydesign(id = ~dnum, strata = ~pair, weights = ~pw, data = paired)

results <- NULL
for (mse in c(FALSE, TRUE)) {
  set.seed(1)
  designs <- list(
    bootstrap = as.svrepdesign(clusters, type = "subbootstrap", replicates = 20, mse = mse),
    jackknife = as.svrepdesign(clusters, type = "JK1", mse = mse),
    brr = as.svrepdesign(pairs, type = "BRR", mse = mse),
    fay = as.svrepdesign(pairs, type = "Fay", fay.rho = 0.3, mse = mse)
  )
  for (type in names(designs)) {
    design <- designs[[type]]
    if (!mse) {
      table <- cbind(design$variables[c("stype", "dnum", "api00", "pw")], weights(design, "analysis"))
      names(table)[-(1:4)] <- paste0("rw", seq_len(ncol(table) - 4))
      write.csv(table, gzfile(file.path(folder, paste0("api-", type, ".csv.gz"))), row.names = FALSE)
    }
    for (area in c("total", "E", "M")) {
      part <- if (area == "total") design else subset(design, stype == area)
      gini <- function(w, data) sum(outer(w, w) * abs(outer(data$api00, data$api00, "-"))) /
        (2 * sum(w) * sum(w * data$api00))
      found <- list(
        mean = svymean(~api00, part),
        fgt0 = svymean(~as.numeric(api00 < 600), part),
        fgt1 = svymean(~pmax(1 - api00 / 600, 0), part),
        poor = svytotal(~as.numeric(api00 < 600), part),
        gini = withReplicates(part, gini)
      )
      results <- rbind(results, data.frame(
        type, centre = if (mse) "estimate" else "mean", area, indicator = names(found),
        estimate = sapply(found, function(x) as.numeric(x)[1]), se = sapply(found, function(x) as.numeric(SE(x))),
        df = degf(part)
      ))
    }
  }
}
write.csv(results, file.path(folder, "api-survey.csv"), row.names = FALSE)
