"""Size of the Monte Carlo tests for breaks, and coverage of the dates' intervals, in percent.

Run: python benchmarks/size_chains.py [replications]
"""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "notebooks"))
from exhibits.chain_cases import interval_coverage, monte_carlo_rates


def main(replications):
    error = 100 * (0.05 * 0.95 / replications) ** 0.5
    print(f"{replications} replications and 19 draws; the standard error at 5% is {error:.2f}")
    options = {"n_sim": 19, "n_jobs": 1}
    print(
        "Multinomial", monte_carlo_rates([1, 2, 3], replications, **options).iloc[:, :4], sep="\n"
    )
    one_break = monte_carlo_rates([4, 5, 6], replications, [500], **options)
    print("Seq(2|1) with one true break", one_break["Seq(2|1)"], sep="\n")
    for criterion in ("gaussian", "gaussian_segment"):
        rates = monte_carlo_rates(
            [1, 2, 3], replications, [250], criterion=criterion, max_breaks=1, **options
        )
        print(criterion, rates["supLR(1)"], sep="\n")
    coverage = interval_coverage(range(4, 10), replications // 2, n_jobs=1)
    print(f"95% intervals, {replications // 2} replications", coverage.unstack().round(1), sep="\n")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
