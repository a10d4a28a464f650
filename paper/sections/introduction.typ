#import "../exhibits.typ": *
#import "../headlines.typ": *

= Introduction

Since @hamilton1989, economists have described recessions, policy and financial turmoil as regimes of
a hidden Markov chain. The number of regimes is usually assumed, because the likelihood ratio that
would test it has no standard distribution. Simulation offers a way out. If the null model can be
simulated and both models can be fitted, then the ratio's distribution can be drawn, for any number
of regimes and in a sample of any size. @rondon2025 develop such Monte Carlo tests. They find three
regimes in US output, and evidence that the pandemic loosened the link between the US business cycle
and those of Canada, the United Kingdom and Germany.

This paper asks whether those results replicate, and whether the tests answer the question that an
economist has in mind. We rebuild that study and three related ones: the tests collected by
@mstest2024, the critical values of @bostwick2012, and the tests for breaks in an observed chain of
#cite(<damasio2020>). (A fifth source, a manual for testing vector autoregressions, prints no
numbers.) Our code shares nothing with the authors'. We set #num(size(ledger)) published
numbers beside our own, and we adjusted no stated design, seed or default to bring one closer.

We reach three conclusions. First, the methods work as claimed under their own assumptions, though
their power in samples of macroeconomic length is often low. Second, the evidence against one regime
is robust, but a count beyond two is not. It depends on which peak of the likelihood a search finds,
and on what stops a regime from collapsing on a few dates. Third, a correct rejection is easily
misread. The null is a linear model with normal and independent shocks, and real shocks are neither.
A second regime can imitate fat tails, and it can approximate volatility that moves gradually. Most
of what we add is meant to tell these accounts apart.

@models sets out the models and the tests, and @simulations measures their size and power. Sections
#ref(<output>, supplement: none) to #ref(<nasdaq>, supplement: none) take the three applications in
turn. @replication scores the whole replication, @additions presents our own procedures, and @limits
gives the limits of both. Every result in the text, the tables and the figures is read from the
output of the `regimetest` compendium, which one command rebuilds. Its notebooks hold the full
tables, of which we print summaries. In each section, "the source" is the paper being replicated.
