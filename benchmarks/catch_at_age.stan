// The catch-at-age synthesis model of docs/synthesis.md, for one fleet, logistic selectivity, Dirichlet-multinomial
// ages, a plus group, given M and recruitment at age 1. Series 1 is the fleet, and the others are indices in numbers.
functions {
  real ar1_lpdf(vector x, real sd, real rho) {
    int n = rows(x);
    return normal_lpdf(x[1] | 0, sd) + normal_lpdf(x[2:n] | rho * x[1:(n - 1)], sd * sqrt(1 - square(rho)));
  }
  row_vector per_recruit(row_vector z) {
    row_vector[cols(z)] alive = exp(z - cumulative_sum(z));
    alive[cols(z)] /= -expm1(-z[cols(z)]);
    return alive;
  }
}
data {
  int T;
  int A;
  int S;
  matrix[T, A] natural;
  matrix[T, A] spawning;
  matrix[T, A] catch_weight;
  real spawning_time;
  row_vector[A] recent_natural;
  row_vector[A] recent_spawning;
  int last_age[S];
  vector[S] timing;
  vector[T] log_total[S];
  vector[T] known_variance[S];
  matrix[T, A] counts[S];
  vector[T] relative_size[S];
  real initial_sd;
  vector[2] unfished_recruitment_prior;
  vector[2] compensation_prior;
  vector[2] recruitment_sd_prior;
  vector[2] autocorrelation_prior;
  vector[2] initial_depletion_prior;
  vector[2] typical_fishing_mortality_prior;
  vector[2] fishing_mortality_sd_prior;
  vector[2] fishing_mortality_autocorrelation_prior;
  vector[2] catch_sd_prior;
  matrix[S - 1, 2] catchability_prior;
  matrix[S - 1, 2] observation_sd_prior;
  matrix[S, 2] selectivity_age_50_prior;
  matrix[S, 2] selectivity_width_prior;
  matrix[S, 2] concentration_prior;
}
transformed data {
  row_vector[A] ages = cumulative_sum(rep_row_vector(1, A));
  real unfished_per_recruit = dot_product(per_recruit(recent_natural) .* exp(-spawning_time * recent_natural), recent_spawning);
  vector[T] sizes[S];
  for (s in 1:S) sizes[s] = counts[s] * rep_vector(1, A);
}
parameters {
  real<lower=0> unfished_recruitment;
  real<lower=1> compensation;
  real<lower=0> recruitment_sd;
  real<lower=-1, upper=1> autocorrelation;
  real<lower=0> initial_depletion;
  real<lower=0> typical_fishing_mortality;
  real<lower=0> fishing_mortality_sd;
  real<lower=0, upper=1> fishing_mortality_autocorrelation;
  real<lower=catch_sd_prior[1], upper=catch_sd_prior[2]> catch_sd;
  vector<lower=0>[S - 1] catchability;
  vector<lower=0>[S - 1] observation_sd;
  vector[S] selectivity_age_50;
  vector<lower=0>[S] selectivity_width;
  vector<lower=0>[S] concentration;
  row_vector[A] log_initial;
  vector[T - 1] log_recruits;
  vector[T] log_fishing;
}
transformed parameters {
  matrix[S, A] selected;
  vector[T] fishing_mortality = exp(log_fishing);
  matrix[T, A] z;
  matrix[T, A] survival;
  matrix[T, A] numbers;
  for (s in 1:S) {
    selected[s] = inv_logit(log(19) * (ages - selectivity_age_50[s]) / selectivity_width[s]);
    selected[s] = selected[s] / selected[s, A];
  }
  z = natural + fishing_mortality * selected[1];
  survival = exp(-z);
  numbers[1] = exp(log_initial);
  numbers[2:T, 1] = exp(log_recruits);
  for (t in 2:T) {
    for (a in 2:A) numbers[t, a] = numbers[t - 1, a - 1] * survival[t - 1, a - 1];
    numbers[t, A] += numbers[t - 1, A] * survival[t - 1, A];
  }
}
model {
  vector[T] spawners = rows_dot_product(numbers .* exp(-spawning_time * z), spawning);
  vector[T - 1] depletion = spawners[1:(T - 1)] / (unfished_recruitment * unfished_per_recruit);
  vector[T - 1] curve = log(unfished_recruitment * compensation * depletion) - log1p((compensation - 1) * depletion);
  unfished_recruitment ~ lognormal(unfished_recruitment_prior[1], unfished_recruitment_prior[2]);
  compensation ~ lognormal(compensation_prior[1], compensation_prior[2]);
  recruitment_sd ~ lognormal(recruitment_sd_prior[1], recruitment_sd_prior[2]);
  autocorrelation ~ normal(autocorrelation_prior[1], autocorrelation_prior[2]);
  initial_depletion ~ lognormal(initial_depletion_prior[1], initial_depletion_prior[2]);
  typical_fishing_mortality ~ lognormal(typical_fishing_mortality_prior[1], typical_fishing_mortality_prior[2]);
  fishing_mortality_sd ~ lognormal(fishing_mortality_sd_prior[1], fishing_mortality_sd_prior[2]);
  fishing_mortality_autocorrelation ~ beta(fishing_mortality_autocorrelation_prior[1], fishing_mortality_autocorrelation_prior[2]);
  catchability ~ lognormal(catchability_prior[, 1], catchability_prior[, 2]);
  observation_sd ~ lognormal(observation_sd_prior[, 1], observation_sd_prior[, 2]);
  selectivity_age_50 ~ normal(selectivity_age_50_prior[, 1], selectivity_age_50_prior[, 2]);
  selectivity_width ~ lognormal(selectivity_width_prior[, 1], selectivity_width_prior[, 2]);
  concentration ~ lognormal(concentration_prior[, 1], concentration_prior[, 2]);

  log_initial ~ normal(log(unfished_recruitment * initial_depletion * per_recruit(z[1])) - square(initial_sd) / 2, initial_sd);
  target += ar1_lpdf(log_recruits - curve + square(recruitment_sd) / 2 | recruitment_sd, autocorrelation);
  target += ar1_lpdf(log_fishing - log(typical_fishing_mortality) | fishing_mortality_sd, fishing_mortality_autocorrelation);
  for (s in 1:S) {
    int n = last_age[s];
    matrix[T, n] seen;
    matrix[T, n] alpha;
    vector[T] whole;
    vector[T] size_weight = concentration[s] * relative_size[s];
    if (s == 1) seen = diag_post_multiply(numbers .* (1 - survival) ./ z, selected[s]);
    else if (timing[s] == 0) seen = diag_post_multiply(numbers[, 1:n], selected[s, 1:n]);
    else seen = diag_post_multiply(numbers[, 1:n] .* exp(-timing[s] * z[, 1:n]), selected[s, 1:n]);
    whole = seen * rep_vector(1, n);
    if (s == 1) log_total[s] ~ normal(log_fishing + log(rows_dot_product(seen, catch_weight)), sqrt(known_variance[s] + square(catch_sd)));
    else log_total[s] ~ normal(log(catchability[s - 1] * whole), sqrt(known_variance[s] + square(observation_sd[s - 1])));
    alpha = diag_pre_multiply(size_weight ./ whole, seen);
    target += sum(lgamma(alpha + counts[s, , 1:n])) - sum(lgamma(alpha));
    target += sum(lgamma(size_weight)) - sum(lgamma(size_weight + sizes[s]));
  }
}
