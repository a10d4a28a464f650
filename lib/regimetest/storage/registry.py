"""The only classes that a saved file may name.

A tag is part of the file format and never changes. When a class moves or is renamed, change its
home here.
"""

from importlib import import_module

HOMES = {
    "Sample": "base.inputs:Sample",
    "ChainFit": "chains.fit:ChainFit",
    "VARForm": "chains.fit:VARForm",
    "ChainBreaksResult": "chains.result:ChainBreaksResult",
    "ARParams": "models.linear.ar:ARParams",
    "SwitchingAR": "models.linear.ar:SwitchingAR",
    "Simulation": "models.simulation:Simulation",
    "Fit": "models.fit:Fit",
    "Forecast": "models.forecast:Forecast",
    "GARCHParams": "models.garch.params:GARCHParams",
    "SwitchingGARCH": "models.garch.family:SwitchingGARCH",
    "RegressionParams": "models.linear.regression:RegressionParams",
    "SwitchingRegression": "models.linear.regression:SwitchingRegression",
    "Diagnostics": "models.diagnostics:Diagnostics",
    "ImpulseResponses": "models.impulse:ImpulseResponses",
    "TransitionTestResult": "regimes.ratio.transitions:TransitionTestResult",
    "MixtureFit": "regimes.qlr.mixture:MixtureFit",
    "RegimeTestResult": "regimes.result:RegimeTestResult",
    "Selection": "regimes.ratio.selection:Selection",
    "Synchronization": "regimes.ratio.synchronization:Synchronization",
    "Switches": "regimes.switches.result:Switches",
    "Cycles": "regimes.cycles.result:Cycles",
    "ChainSynchronization": "regimes.cycles.comparison:ChainSynchronization",
    "Comparison": "models.comparison:Comparison",
    "WaldTest": "models.inference:WaldTest",
    "Risk": "models.risk:Risk",
    "Backtest": "models.backtest:Backtest",
}


def class_of(tag: str) -> type:
    """The class that `tag` stands for."""
    module, name = HOMES[tag].split(":")
    return getattr(import_module(f"regimetest.{module}"), name)


def tag_of(cls: type) -> str | None:
    """The tag of `cls`, if it has one."""
    for tag, home in HOMES.items():
        if home.endswith(f":{cls.__name__}") and class_of(tag) is cls:
            return tag
    return None
