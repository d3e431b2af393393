// Computes the SINR and BER of the reader's weights with the paper's formulas. A channel is an object { taps, background }.
// tests/cli/test_site_in_a_browser.py compares the results with those of the Python package.
const sum = (values) => values.reduce((total, value) => total + value, 0);
const dot = (a, b) => sum(a.map((value, m) => value * b[m]));

// Returns the expected counts of equation (1) for every pattern of bits. The current bit is 1 in the patterns with an odd index.
function patternRates({ taps, background }) {
  return Array.from({ length: 2 ** taps.length }, (_, bits) =>
    taps[0].map((_, m) => background + sum(taps.map((tap, l) => tap[m] * ((bits >> l) & 1)))));
}

// Returns the SINR of the weights f from equation (5). It uses the closed form of the covariance in equation (6).
function sinr({ taps, background }, f) {
  const [signal, ...isi] = taps.map((tap) => dot(tap, f));
  const noise = sum(f.map((w, m) => w * w * (background + sum(taps.map((tap) => tap[m])) / 2)));
  return (0.5 * signal ** 2) / (noise + dot(isi, isi) / 4);
}

// The logarithm of the Gaussian tail probability Q(x). It uses a power series near 0, and a continued fraction for large x.
function logQ(x) {
  if (x < 0) return Math.log1p(-Math.exp(logQ(-x)));
  const logDensity = -(x * x + Math.log(2 * Math.PI)) / 2;
  let [series, fraction] = [0, x];
  for (let k = 40; k > 0; k--) [series, fraction] = [1 + (series * x * x) / (2 * k + 1), x + k / fraction];
  return x < 2.5 ? Math.log(0.5 - Math.exp(logDensity) * x * series) : logDensity - Math.log(fraction);
}

// Finds the threshold that minimises the approximate BER of equation (13), using four successively finer grids. Returns the threshold and its BER.
function bestThreshold(channel, f) {
  const moments = patternRates(channel).map((r) => [dot(r, f), Math.sqrt(dot(r, f.map((w) => w * w)))]);
  const logBer = (threshold) => {
    const logs = moments.map(([mean, sd], bits) => logQ(((bits % 2 ? -1 : 1) * (threshold - mean)) / sd));
    const top = Math.max(...logs);
    return top + Math.log(sum(logs.map((value) => Math.exp(value - top))) / logs.length);
  };
  const ends = moments.flatMap(([mean, sd]) => [mean - 8 * sd, mean + 8 * sd]);
  let [low, high, threshold] = [Math.min(...ends), Math.max(...ends), 0];
  for (const n of [300, 20, 20, 20]) {
    const step = (high - low) / n;
    const logs = Array.from({ length: n + 1 }, (_, i) => logBer(low + i * step));
    threshold = low + step * logs.indexOf(Math.min(...logs));
    [low, high] = [threshold - step, threshold + step];
  }
  return { threshold, ber: Math.exp(logBer(threshold)) };
}

// Draws a Poisson count with mean `rate`, by counting exponential waiting times. If the mean is above 100, it uses a Gaussian approximation.
function poisson(rate) {
  const wait = () => -Math.log(1 - Math.random());
  if (rate > 100) return Math.round(rate + Math.sqrt(2 * rate * wait()) * Math.cos(2 * Math.PI * Math.random()));
  let count = 0;
  for (let time = wait(); time < rate; time += wait()) count++;
  return count;
}
