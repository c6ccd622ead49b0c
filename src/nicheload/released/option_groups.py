"""The list of shared groups that `nicheload.pipeline.options` offered."""

from nicheload.options import shared

GROUPS = (
    shared.ModelOptions,
    shared.LanguageOptions,
    shared.ReadingOptions,
    shared.SiteOptions,
    shared.OutputOptions,
    shared.RunningOptions,
)
