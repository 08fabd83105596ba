"""The parameters that every analysis of sensor readings has."""

from analytics.common.parameters import Flag, ParameterForm


class MonitoredParameters(ParameterForm):
    learn_from_installed = Flag(
        initial=True,
        label="Learn from installed units too",
        help_text="Without them, life looks shorter than it is wherever many units have yet to fail.",
    )
