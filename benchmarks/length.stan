// The length-based model of models/kachemak.toml, with the parameterisation that assess samples.
// The year is growth, natural deaths and then a pulse of fishing; the survey and spawning are at its start.
functions {
  real ar1_lpdf(vector deviation, real sd, real rho) {
    int n = rows(deviation);
    return normal_lpdf(deviation[1] | 0, sd) + normal_lpdf(deviation[2:n] | rho * deviation[1:(n - 1)], sd * sqrt(1 - rho^2));
  }
  row_vector shares(row_vector lengths, real centre, real sd) {
    row_vector[cols(lengths)] density = exp(-0.5 * square((lengths - centre) / sd));
    return density / sum(density);
  }
  matrix transition(row_vector lengths, real asymptote, real rate, real sd) {
    int L = cols(lengths);
    real width = lengths[2] - lengths[1];
    real in_bins = square(sd / width);
    real spread = sqrt(in_bins + expm1(-6 * in_bins) / 6);
    matrix[L, L] moves = rep_matrix(0, L, L);
    for (i in 1:L) {
      real centre = (asymptote - (asymptote - lengths[i]) * exp(-rate) - lengths[1]) / width + 1;
      real before = 0;
      real last_short;
      for (j in 1:L) {
        real z = (j - centre) / spread;
        real short_of = z < -8 ? 0 : z > 8 ? j - centre : spread * (z * Phi(z) + exp(-z * z / 2) / sqrt(2 * pi()));
        if (j > 1) {
          moves[i, j - 1] = short_of - last_short - before;
          before = short_of - last_short;
        }
        last_short = short_of;
      }
      moves[i, L] = 1 - before;
    }
    return moves;
  }
  real sample_lpdf(row_vector counts, row_vector expected, real concentration) {
    real whole = sum(expected);
    real scale = concentration / (whole * (1 + 1e-5 * cols(counts)));
    real density = lgamma(concentration) - lgamma(concentration + sum(counts));
    for (j in 1:cols(counts)) {
      if (counts[j] > 0) {
        real alpha = (expected[j] + 1e-5 * whole) * scale;
        density += lgamma(alpha + counts[j]) - lgamma(alpha);
      }
    }
    return density;
  }
}
data {
  int T;
  int A;
  int L;
  int B;
  int n_fished;  // The first years are fished and sampled, and the rest closed.
  int first_female;
  row_vector[L] lengths;
  vector[L] weight;
  int bin[L];
  vector[n_fished] log_catch;
  vector[T] log_index;
  vector[T] known_variance;
  matrix[T, 2 * B] survey_counts;
  matrix[n_fished, B] fishery_counts;
  matrix[T, T] waves;
  vector[T] of_walk;
  real length_information;
  real mortality_information;
  real narrowest;
  real initial_sd;
  real catch_sd;
  real asymptotic_length_prior[2];
  real growth_rate_prior[2];
  real growth_sd_prior[2];
  real recruit_length_prior[2];
  real recruit_length_sd_prior[2];
  real recruit_length_variation_prior[2];
  real selectivity_length_prior[2, 2];
  real selectivity_slope_prior[2, 2];
  real unfished_recruitment_prior[2];
  real compensation_prior[2];
  real recruitment_sd_prior[2];
  real autocorrelation_prior[2];
  real natural_mortality_prior[2];
  real natural_mortality_sd_prior[2];
  real natural_mortality_noise_prior[2];
  real initial_depletion_prior[2];
  real typical_fishing_mortality_prior[2];
  real fishing_mortality_sd_prior[2];
  real fishing_mortality_autocorrelation_prior[2];
  real catchability_prior[2];
  real observation_sd_prior[2];
  real concentration_prior[2, 2];
}
transformed data {
  int C = T + A - 1;
}
parameters {
  real<lower=0> asymptotic_length;
  real<lower=0> growth_rate;
  real<lower=0> growth_sd;
  real<lower=0> recruit_length;
  real<lower=narrowest> recruit_length_sd;
  real<lower=0> recruit_length_variation;
  vector<lower=0>[2] selectivity_length;  // The fishery's, and the survey's.
  vector<lower=0>[2] selectivity_slope;
  real<lower=0> unfished_recruitment;
  real<lower=1> compensation;
  real<lower=0> recruitment_sd;
  real<lower=-1, upper=1> autocorrelation;
  real<lower=0> natural_mortality;
  real<lower=0> natural_mortality_sd;
  real<lower=0> natural_mortality_noise;
  real<lower=0> initial_depletion;
  real<lower=0> typical_fishing_mortality;
  real<lower=0> fishing_mortality_sd;
  real<lower=0, upper=1> fishing_mortality_autocorrelation;
  real<lower=0> catchability;
  real<lower=0> observation_sd;
  vector<lower=0>[2] concentration;
  vector[T] log_fishing;
  vector[C] log_recruits;
  vector[C] recruit_length_offsets;
  vector[T] mortality_waves;
}
transformed parameters {
  vector[T] fishing_mortality = append_row(exp(log_fishing[1:n_fished]), rep_vector(0, T - n_fished));
  vector[T] yearly_natural_mortality;
  vector[T] biomass;
  vector[T] ssb;
  real density;
  {
    real length_unit = inv_sqrt(inv_square(recruit_length_variation) + length_information);
    vector[T] wave_sd = sqrt(square(natural_mortality_noise) + square(natural_mortality_sd) * of_walk);
    vector[T] wave_unit = inv_sqrt(inv_square(wave_sd) + mortality_information);
    vector[C] log_relative = log_recruits - mean(log_recruits);
    matrix[L, L] growth = transition(lengths, asymptotic_length, growth_rate, growth_sd);
    row_vector[L] fished = inv_logit(selectivity_slope[1] * (lengths - selectivity_length[1]));
    row_vector[L] surveyed = inv_logit(selectivity_slope[2] * (lengths - selectivity_length[2]));
    matrix[n_fished, L] escaping = exp(-fishing_mortality[1:n_fished] * fished);
    matrix[n_fished, L] exposed = rep_matrix(0, n_fished, L);
    matrix[T + 1, L] males = rep_matrix(0, T + 1, L);  // Row 1 is one unfished recruit's.
    matrix[T + 1, L] females = males;
    matrix[C + 1, L] cohorts;
    vector[T + 1] young;
    vector[T] lasting;
    vector[T + 1] male_weight;
    vector[T + 1] female_weight;
    vector[n_fished] log_fitted;
    vector[T] depletion;
    real baseline = exp(-natural_mortality);
    real log_scale;

    yearly_natural_mortality = natural_mortality * exp(waves * (mortality_waves .* wave_unit));
    lasting = exp(-yearly_natural_mortality);
    cohorts[1] = shares(lengths, recruit_length, hypot(recruit_length_sd, recruit_length_variation));
    for (c in 1:C)
      cohorts[c + 1] = exp(log_relative[c]) * shares(lengths, recruit_length + length_unit * recruit_length_offsets[c], recruit_length_sd);
    for (a in 1:A) {
      int early = A - a;
      int n = 1 + early + T;
      matrix[T + 1, L] present = append_row(cohorts[1], cohorts[(early + 2):n]);
      // The last age is only needed in the fished years.
      int kept = a < A ? n - 1 : n_fished + 1;
      matrix[kept, L] grown = cohorts[1:kept] * growth;
      if (a == 1) young = present * weight;
      if (a < first_female) males += present; else females += present;
      for (row in 1:kept) {
        int t = row - 1 - early;
        cohorts[row] = grown[row] * (t < 1 ? baseline : lasting[t]);
        if (t >= 1 && t <= n_fished) {
          exposed[t] += cohorts[row];
          cohorts[row] = cohorts[row] .* escaping[t];
        }
      }
    }
    exposed = exposed .* (1 - escaping);
    log_fitted = log(exposed * weight);
    log_scale = 0.1 * mean(log_recruits) - mean(log_fitted - log_catch);
    male_weight = males * weight;
    female_weight = females * weight;
    biomass = exp(log_scale) * (male_weight + female_weight)[2:];
    for (t in 1:T) ssb[t] = exp(log_scale) * fmin(male_weight[t + 1] - young[t + 1], female_weight[t + 1]);
    depletion = ssb / (unfished_recruitment * fmin(male_weight[1] - young[1], female_weight[1]));

    density = normal_lpdf(recruit_length_offsets | 0, recruit_length_variation / length_unit)
      + normal_lpdf(mortality_waves | 0, wave_sd ./ wave_unit)
      + normal_lpdf(log_relative[1:A] + log_scale | log(unfished_recruitment * initial_depletion) - initial_sd^2 / 2, initial_sd)
      + ar1_lpdf(
          log_relative[(A + 1):] + log_scale + recruitment_sd^2 / 2
          - log(unfished_recruitment * compensation * depletion[1:(T - 1)] ./ (1 + (compensation - 1) * depletion[1:(T - 1)]))
          | recruitment_sd, autocorrelation)
      + normal_lpdf(log_catch | log_fitted + log_scale, catch_sd)
      + normal_lpdf(log_index | log((males + females)[2:] * (surveyed' .* weight)) + log(catchability) + log_scale, sqrt(observation_sd^2 + known_variance));
    for (t in 1:T) {
      row_vector[2 * B] seen = rep_row_vector(0, 2 * B);
      row_vector[B] caught = rep_row_vector(0, B);
      for (l in 1:L) {
        seen[bin[l]] += males[t + 1, l] * surveyed[l];
        seen[B + bin[l]] += females[t + 1, l] * surveyed[l];
        if (t <= n_fished) caught[bin[l]] += exposed[t, l];
      }
      density += sample_lpdf(survey_counts[t] | seen, concentration[2]);
      if (t <= n_fished) density += sample_lpdf(fishery_counts[t] | caught, concentration[1]);
    }
  }
}
model {
  asymptotic_length ~ lognormal(asymptotic_length_prior[1], asymptotic_length_prior[2]);
  growth_rate ~ lognormal(growth_rate_prior[1], growth_rate_prior[2]);
  growth_sd ~ lognormal(growth_sd_prior[1], growth_sd_prior[2]);
  recruit_length ~ lognormal(recruit_length_prior[1], recruit_length_prior[2]);
  recruit_length_sd ~ lognormal(recruit_length_sd_prior[1], recruit_length_sd_prior[2]);
  recruit_length_variation ~ lognormal(recruit_length_variation_prior[1], recruit_length_variation_prior[2]);
  selectivity_length ~ lognormal(selectivity_length_prior[, 1], selectivity_length_prior[, 2]);
  selectivity_slope ~ lognormal(selectivity_slope_prior[, 1], selectivity_slope_prior[, 2]);
  unfished_recruitment ~ lognormal(unfished_recruitment_prior[1], unfished_recruitment_prior[2]);
  compensation ~ lognormal(compensation_prior[1], compensation_prior[2]);
  recruitment_sd ~ lognormal(recruitment_sd_prior[1], recruitment_sd_prior[2]);
  autocorrelation ~ normal(autocorrelation_prior[1], autocorrelation_prior[2]);
  natural_mortality ~ lognormal(natural_mortality_prior[1], natural_mortality_prior[2]);
  natural_mortality_sd ~ lognormal(natural_mortality_sd_prior[1], natural_mortality_sd_prior[2]);
  natural_mortality_noise ~ lognormal(natural_mortality_noise_prior[1], natural_mortality_noise_prior[2]);
  initial_depletion ~ lognormal(initial_depletion_prior[1], initial_depletion_prior[2]);
  typical_fishing_mortality ~ lognormal(typical_fishing_mortality_prior[1], typical_fishing_mortality_prior[2]);
  fishing_mortality_sd ~ lognormal(fishing_mortality_sd_prior[1], fishing_mortality_sd_prior[2]);
  fishing_mortality_autocorrelation ~ beta(fishing_mortality_autocorrelation_prior[1], fishing_mortality_autocorrelation_prior[2]);
  catchability ~ lognormal(catchability_prior[1], catchability_prior[2]);
  observation_sd ~ lognormal(observation_sd_prior[1], observation_sd_prior[2]);
  concentration ~ lognormal(concentration_prior[, 1], concentration_prior[, 2]);
  target += ar1_lpdf(log_fishing - log(typical_fishing_mortality) | fishing_mortality_sd, fishing_mortality_autocorrelation) + density;
}
