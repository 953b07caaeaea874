// The state is S_k, then I_k. Without quarantine the other compartments feed nothing back.
functions {
  vector change(real t, vector y, real r_star, matrix splitting, data row_vector contact,
                data vector recovery) {
    int K = rows(recovery);
    vector[K] i = tail(y, K);
    vector[2 * K] dy = splitting * (r_star * (contact * i) * head(y, K));
    dy[K + 1 : ] -= recovery .* i;
    return dy;
  }

  // An epidemic under way: `infected` people, spread over sizes as steady growth leaves them.
  vector under_way(real r_star, real infected, matrix A, matrix F, data vector H, data vector k,
                   data vector recovery) {
    vector[rows(H)] formed = F * H;
    vector[rows(H)] offspring = k .* formed / dot_product(k, H);
    real generation_time = sum(offspring ./ recovery) / sum(offspring);
    real least = recovery[1] / 3;
    real estimate = (r_star * sum(offspring) - 1) / generation_time;
    real growth = least * (1 + log1p_exp(4 * (estimate / least - 1)) / 4);
    vector[rows(H)] per_force = formed ./ (growth + recovery);
    real force = infected / dot_product(k, per_force);
    return append_row(H - A * (H .* expm1(-k * force / growth) ./ k), force * per_force);
  }
}
data {
  int K, days, W, N, L;
  vector[K] households, recovery;
  array[W + 1] int edges; // of the stretches of constant R*
  array[N] int report_days, weekdays, cases;
  vector[L] delay;
  matrix[7, 6] contrasts;
  real background;
  int<lower=0, upper=1> adaptive; // ode_rk45, or else RK4 at one step a day
}
transformed data {
  vector[K] k = linspaced_vector(K, 1, K);
  real population = dot_product(k, households);
  row_vector[K] contact = (recovery .* k)' / population;
  row_vector[L] backwards = reverse(delay)';
  vector[L - 1] lags = reverse(linspaced_vector(L - 1, 1, L - 1));
}
parameters {
  real<lower=0> first_r_star;
  vector[W - 1] steps;
  real<lower=0, upper=1> attack_rate, reported_share;
  real<lower=0> infected, walk_sd, overdispersion;
  vector[6] weekday;
}
transformed parameters {
  vector[W] r_star = first_r_star * exp(append_row(0, cumulative_sum(walk_sd * steps)));
}
model {
  matrix[K, K] A = diag_matrix(-k);
  matrix[K, K] F = rep_matrix(0, K, K);
  for (j in 1 : K) {
    for (m in 1 : j) {
      F[m, j] = j * choose(j - 1, m - 1) * attack_rate ^ (m - 1) * (1 - attack_rate) ^ (j - m);
      if (m < j) {
        A[j - m, j] = F[m, j];
      }
    }
  }
  matrix[2 * K, K] splitting = append_row(A, F);

  vector[2 * K] y = under_way(first_r_star, infected, A, F, households, k, recovery);
  vector[days + 1] susceptible;
  susceptible[1] = dot_product(k, head(y, K));
  for (w in 1 : W) {
    int n = edges[w + 1] - edges[w];
    if (adaptive) {
      array[n] vector[2 * K] ys = ode_rk45(change, y, 0, linspaced_array(n, 1, n), r_star[w],
                                           splitting, contact, recovery);
      for (d in 1 : n) {
        susceptible[edges[w] + d + 1] = dot_product(k, head(ys[d], K));
      }
      y = ys[n];
    } else {
      for (d in 1 : n) {
        vector[2 * K] k1 = change(0, y, r_star[w], splitting, contact, recovery);
        vector[2 * K] k2 = change(0, y + 0.5 * k1, r_star[w], splitting, contact, recovery);
        vector[2 * K] k3 = change(0, y + 0.5 * k2, r_star[w], splitting, contact, recovery);
        vector[2 * K] k4 = change(0, y + k3, r_star[w], splitting, contact, recovery);
        y += (k1 + 2 * (k2 + k3) + k4) / 6;
        susceptible[edges[w] + d + 1] = dot_product(k, head(y, K));
      }
    }
  }
  vector[days] infections = head(susceptible, days) - tail(susceptible, days);

  real growth = fmax(log(infections[2] / infections[1]), -0.05);
  vector[days + L - 1] extended = append_row(infections[1] * exp(-growth * lags), infections);
  vector[7] factors = 7 * reported_share * softmax(contrasts * weekday);
  vector[N] means;
  for (n in 1 : N) {
    means[n] = factors[weekdays[n]] * (backwards * segment(extended, report_days[n], L));
  }

  first_r_star ~ lognormal(0, 0.7);
  steps ~ std_normal();
  attack_rate ~ beta(4, 12);
  reported_share ~ beta(2, 3);
  infected ~ lognormal(log(population) / 2, log(population) / 5);
  walk_sd ~ lognormal(-2.1, 0.6);
  overdispersion ~ lognormal(-2, 1);
  weekday ~ normal(0, 0.5);
  cases ~ neg_binomial_2(means + background, inv(square(overdispersion) + 1e-8));
}
