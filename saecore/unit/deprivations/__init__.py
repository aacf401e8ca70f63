"""Census EB for 0/1 outcomes: deprivations that the census lacks, each given those before it."""
