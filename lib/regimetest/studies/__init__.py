"""Size and power studies: designs as data, and one resumable runner."""

from regimetest.studies.checkpoints import CheckpointWarning
from regimetest.studies.design import Design
from regimetest.studies.paper import paper_cells
from regimetest.studies.paper_tables import rebuild
from regimetest.studies.rates import rejection_rates
from regimetest.studies.runner import Runner

__all__ = ["CheckpointWarning", "Design", "Runner", "paper_cells", "rebuild", "rejection_rates"]
