// The model of models/wcvi.toml, with the same parameters, priors and likelihood.
functions {
  real ar1_lpdf(vector x, real scale, real rho) {
    int n = rows(x);
    return normal_lpdf(x[1] | 0, scale) + normal_lpdf(x[2:n] | rho * x[1:(n - 1)], scale * sqrt(1 - square(rho)));
  }
}
data {
  int<lower=1> T;
  int<lower=1> A;
  int<lower=1> V;
  int<lower=1> n_fished;
  int<lower=1> n_surveyed;
  int fished[n_fished];
  int surveyed[n_surveyed];
  int vessel[n_surveyed];
  vector[n_fished] log_catch;
  vector[n_surveyed] log_index;
  matrix[T, A] weight;
  row_vector[A] selectivity;
  row_vector[A] fecundity;
  real catch_sd;
  real initial_sd;
  // Each prior is the two arguments of its distribution.
  vector[2] unfished_recruitment_prior;
  vector[2] compensation_prior;
  vector[2] natural_mortality_prior;
  vector[2] recruitment_sd_prior;
  vector[2] autocorrelation_prior;
  vector[2] initial_depletion_prior;
  vector[2] typical_fishing_mortality_prior;
  vector[2] fishing_mortality_sd_prior;
  vector[2] fishing_mortality_autocorrelation_prior;
  vector[2] catchability_prior;
  vector[2] observation_sd_prior;
}
transformed data {
  vector[A] elapsed = cumulative_sum(rep_vector(1, A)) - 1;
}
parameters {
  real<lower=0> unfished_recruitment;
  real<lower=1> compensation;
  real<lower=0> natural_mortality;
  real<lower=0> recruitment_sd;
  real<lower=-1, upper=1> autocorrelation;
  real<lower=0> initial_depletion;
  real<lower=0> typical_fishing_mortality;
  real<lower=0> fishing_mortality_sd;
  real<lower=0, upper=1> fishing_mortality_autocorrelation;
  vector<lower=0>[V] catchability;
  real<lower=0> observation_sd;
  vector[A] log_initial;
  vector[T - 1] log_recruits;
  vector[T] log_fishing;
}
transformed parameters {
  vector[T] fishing_mortality = rep_vector(0, T);
  matrix[T, A] numbers;
  fishing_mortality[fished] = exp(log_fishing[fished]);
  numbers[1] = exp(log_initial)';
  numbers[2:T, 1] = exp(log_recruits);
  for (a in 2:A)
    numbers[2:T, a] = numbers[1:(T - 1), a - 1]
        .* exp(-natural_mortality - fishing_mortality[1:(T - 1)] * selectivity[a - 1]);
}
model {
  matrix[T, A] fishing = fishing_mortality * selectivity;
  matrix[T, A] total = fishing + natural_mortality;
  vector[T] catches = rows_dot_product(numbers .* fishing ./ total .* (1 - exp(-total)), weight);
  vector[T] eggs = (numbers .* exp(-fishing)) * fecundity';
  vector[T] abundance = numbers * rep_vector(1, A);
  vector[T - 1] depletion = eggs[1:(T - 1)]
      / (unfished_recruitment * (fecundity * exp(-natural_mortality * elapsed)));
  vector[T - 1] deviation = log_recruits - (log(unfished_recruitment) + log(depletion)
      + log(compensation) * (1 - depletion) - square(recruitment_sd) / 2);

  unfished_recruitment ~ lognormal(unfished_recruitment_prior[1], unfished_recruitment_prior[2]);
  compensation ~ lognormal(compensation_prior[1], compensation_prior[2]);
  natural_mortality ~ lognormal(natural_mortality_prior[1], natural_mortality_prior[2]);
  recruitment_sd ~ lognormal(recruitment_sd_prior[1], recruitment_sd_prior[2]);
  autocorrelation ~ normal(autocorrelation_prior[1], autocorrelation_prior[2]);
  initial_depletion ~ lognormal(initial_depletion_prior[1], initial_depletion_prior[2]);
  typical_fishing_mortality ~ lognormal(typical_fishing_mortality_prior[1], typical_fishing_mortality_prior[2]);
  fishing_mortality_sd ~ lognormal(fishing_mortality_sd_prior[1], fishing_mortality_sd_prior[2]);
  fishing_mortality_autocorrelation ~ beta(fishing_mortality_autocorrelation_prior[1],
                                           fishing_mortality_autocorrelation_prior[2]);
  catchability ~ lognormal(catchability_prior[1], catchability_prior[2]);
  observation_sd ~ lognormal(observation_sd_prior[1], observation_sd_prior[2]);

  log_initial ~ normal(log(unfished_recruitment * initial_depletion) - natural_mortality * elapsed
                       - square(initial_sd) / 2, initial_sd);
  target += ar1_lpdf(log_fishing - log(typical_fishing_mortality) | fishing_mortality_sd,
                     fishing_mortality_autocorrelation);
  target += ar1_lpdf(deviation | recruitment_sd, autocorrelation);
  log_catch ~ normal(log(catches[fished]), catch_sd);
  log_index ~ normal(log(catchability[vessel] .* abundance[surveyed]), observation_sd);
}
