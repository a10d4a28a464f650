#import "../exhibits.typ": *

= The models and the tests <models>

== Markov-switching models

Let $s_t$ be a hidden Markov chain on $M$ regimes, which moves from regime $i$ to regime $j$ with
probability $p_(i j)$. In the autoregression of @hamilton1989,

$ y_t - mu_(s_t) = sum_(j=1)^p phi.alt_j (y_(t-j) - mu_(s_(t-j))) + x'_t beta + sigma_(s_t) epsilon_t, $ <ar>

the mean, the variance or both may switch. The shocks $epsilon_t$ are independent and, in the papers
that we replicate, normal. With several series, $y_t$ is a vector and each regime has its own
covariance matrix. A close relative lets the intercept and the slopes of a regression switch, and
for returns we use the switching GARCH of #cite(<haas2004>). In each case a filter gives the exact
likelihood, conditional on the first $p$ observations.

That likelihood has two awkward features. It has many peaks, so an estimate is only as good as the
search behind it. And when the variance switches it has no maximum at all: give one regime a single
observation, let its variance shrink, and the likelihood grows without bound. We therefore keep
each regime's variance above a _floor_, one hundredth of the one-regime variance, and climb from
many starting points. The papers state no floor. We call a fit _degenerate_ if a regime covers only
a handful of dates, sits on the floor, or makes two series nearly collinear. Such a fit can be the
true maximum and still describe no state of the economy.

== Monte Carlo likelihood ratio tests

To test $M_0$ regimes against $M_1 > M_0$, the natural statistic is
$"LR" = 2(ell_(M_1) - ell_(M_0))$, where $ell_M$ is the maximised log-likelihood. It is not
chi-squared. Under the null the extra regime's transition probabilities are not identified, some
ways of writing the null lie on a boundary, and the score can vanish. @rondon2025 avoid the limit
theory by simulating the statistic. Draw $N$ series from the null model at parameters $theta$, fit
both models to each, and rank the observed ratio among the simulated ones:

$ hat(p)(theta) = (1 + \#{i : "LR"_i (theta) >= "LR"}) / (N + 1). $ <rank>

At the true $theta$ the observed and simulated ratios are exchangeable, so a test that rejects when
$hat(p) <= alpha$ has level $alpha$ in any sample #cite(<dufour2006>, form: "normal"). The true
$theta$ is unknown, and there are two ways to proceed. The _local_ test (LMC) evaluates @rank at the
null estimate. It is a parametric bootstrap, justified in large samples. The _maximised_ test (MMC)
takes the largest p-value over a set of null parameters. It is valid in finite samples if that set
holds the truth and the search finds the maximum, and it is conservative. Our set lets each
parameter move by two standard errors or by a fixed radius, whichever is larger. To count regimes,
one tests one against two, then two against three, and stops at the first null that is not rejected.

Exchangeability does not require that the fits reach the highest peak. It requires only that the
data and the draws get the same search, with the same starts, stopping rule and floor. A poor search
therefore gives a valid test, but a different one. This is the key to much of what follows: two
correct programs can report different p-values for the same data, by far more than their random
numbers explain.

== Other tests of one regime

Four older tests of one regime against two need less computing. @luger2017 note that two regimes
make the residuals of a linear fit a mixture of normals. They compare four moments of those
residuals with the moments of normal samples, and combine the four p-values by their minimum or
their product. These _moment tests_ also have local and maximised forms. @carrasco2014 ask whether
the score of the linear model varies more, and more persistently, than its curvature allows. Their
supTS and expTS, the _CHP tests_, take p-values from a bootstrap, and they extend to cointegrated
systems. @hansen1992 standardises the likelihood ratio on a grid of alternatives, and bounds its
p-value by simulating a Gaussian process. @mstest2024 gather all of these in the R package MSTest.

The fourth is the quasi-likelihood ratio (QLR) test of @cho2007, which ignores the chain's
persistence and fits a mixture of two normals with different intercepts. Its limit depends on how
far apart the regimes may be, and @bostwick2012 show how to simulate it. It suits a cross-section,
but it is inconsistent when lags of $y_t$ are among the regressors.

== Breaks in an observed chain <chain-test>

@damasio2020 ask a related question of a chain that is observed: did its transition matrix change
at unknown dates? Cut the sample at $m$ dates, and let $n_(i j)^((k))$ count the moves from state
$i$ to state $j$ in segment $k$. With $hat(p)_(i j)^((k))$ estimated within the segment and
$hat(p)_(i j)$ from the whole sample, the multinomial likelihood ratio is

$ "supLR"(m) = 2 max_(T_1 < dots < T_m) sum_(k, i, j) n_(i j)^((k)) log (hat(p)_(i j)^((k)) slash hat(p)_(i j)). $ <suplr>

WDmax takes a weighted maximum over $m$, and $"Seq"(l + 1 | l)$ asks whether one more break is
needed. With $q$ states their limits are those of @bai1998, with $q(q - 1)$ degrees of freedom. The
authors' equations describe another statistic, a Gaussian ratio with a covariance matrix for each
segment. @nasdaq explains why we use @suplr.
