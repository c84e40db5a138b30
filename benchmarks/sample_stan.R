# Usage: Rscript sample_stan.R MODEL.stan FOLDER
# Reads FOLDER/input.json, and writes the draws and timings of each run that it lists.
suppressMessages(library(rstan))
arguments <- commandArgs(trailingOnly = TRUE)
input <- jsonlite::fromJSON(file.path(arguments[2], "input.json"))
settings <- input$sampling
# Debian keeps Boost in the system's include folder.
model <- stan_model(arguments[1], boost_lib = if (dir.exists("/usr/include/boost")) "/usr/include")
for (run in seq_len(nrow(input$runs))) {
  began <- Sys.time()
  fit <- suppressWarnings(sampling(
    model, input$data, init = function() input$start, refresh = 0, seed = input$runs$seed[run],
    chains = settings$chains, cores = input$cores, warmup = settings$tune, iter = settings$tune + settings$draws,
    control = list(adapt_delta = settings$target_accept, metric = input$runs$metric[run])
  ))
  seconds <- as.numeric(Sys.time() - began, units = "secs")
  write.csv(as.matrix(fit), file.path(arguments[2], sprintf("draws-%d.csv", run)), row.names = FALSE)
  jsonlite::write_json(
    list(seconds = seconds, divergences = get_num_divergent(fit), version = stan_version()),
    file.path(arguments[2], sprintf("run-%d.json", run)), auto_unbox = TRUE
  )
}
