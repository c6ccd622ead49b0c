"""The registry of all rules. The decorator `rule` adds a function to it."""

from nicheload.engine.rule import RuleBook

RULES = RuleBook()
rule = RULES.rule
