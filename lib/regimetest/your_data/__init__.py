"""The report on a user's own file: the `regimetest report` command and the `your_data` notebook."""

from regimetest.your_data.analysis import other_tests, tests_in_words
from regimetest.your_data.data import prepare
from regimetest.your_data.page import Page
from regimetest.your_data.report import make_report

__all__ = ["Page", "make_report", "other_tests", "prepare", "tests_in_words"]
