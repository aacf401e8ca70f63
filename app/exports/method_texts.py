"""What each method does, for a reader of the methodology annex."""

from saecore.messages import N_

METHOD_TEXTS = {
    "direct": N_(
        "Each area's estimate comes from its own sample alone, with the survey's weights. Its "
        "error follows from the sample design."
    ),
    "census-eb": N_(
        "A regression of welfare on covariates, with a random effect for each area, is fitted to "
        "the survey. Each indicator is its expected value over the area's census households, given "
        "their covariates and the area's own sample. Errors come from a parametric bootstrap."
    ),
    "molina-rao": N_(
        "The empirical best predictor under a regression with a random effect for each area. "
        "Surveyed households keep their observed welfare, and that of the rest is predicted. "
        "Errors come from a parametric bootstrap."
    ),
    "ell": N_(
        "Elbers, Lanjouw and Lanjouw's method. A regression fitted to the survey imputes welfare "
        "to the census many times, with its parameters and errors drawn anew. The estimate is the "
        "mean of these draws and the error their spread. An area's own sample is not used."
    ),
    "hb": N_(
        "A regression with a random effect for each area is fitted by Gibbs sampling. Each draw "
        "imputes the census, which gives each indicator's posterior mean and credible interval."
    ),
    "fay-herriot": N_(
        "Each estimate is a weighted mean of the area's direct estimate and a regression on area "
        "covariates. The more precise the direct estimate, the more it counts. Areas without a "
        "sample get the regression's value."
    ),
    "spatial-fay-herriot": N_(
        "A regression on area covariates is combined with the direct estimates. The effects of "
        "neighbouring areas are correlated, so each area also borrows from its neighbours."
    ),
    "time-series": N_(
        "A regression on area covariates is combined with the direct estimates. An area's effects "
        "are correlated over time, so each period also borrows from the others."
    ),
    "post-stratified": N_(
        "The area's sample is split into categories, and their means are weighted by the "
        "categories' sizes in the census."
    ),
    "ratio-synthetic": N_(
        "The survey's ratio of the indicator to a covariate is applied to each area's own figure "
        "for that covariate."
    ),
    "regression-synthetic": N_(
        "A regression fitted to the survey is applied to each area's covariates, with no effect "
        "for the area itself."
    ),
    "crude": N_("Events divided by population, with an exact Poisson interval."),
    "global-eb": N_(
        "Marshall's estimator: a weighted mean of the area's crude rate and the overall rate. The "
        "smaller the population, the more the overall rate counts."
    ),
    "local-eb": N_(
        "Marshall's estimator within each neighbourhood: a weighted mean of the area's crude rate "
        "and the rate of the area and its neighbours together."
    ),
    "spatial": N_("The events of an area and its neighbours, divided by their population."),
    "gamma": N_(
        "Events are Poisson, and relative risks follow a gamma distribution estimated from all "
        "areas. Each estimate is the mean of the area's posterior distribution."
    ),
    "lognormal": N_(
        "Events are Poisson, and the logarithms of relative risks follow a normal distribution "
        "estimated from all areas. Each estimate comes from the area's posterior distribution."
    ),
}
