"""The one book into which all rules are written."""

from nicheload.engine.rule import RuleBook

RULES = RuleBook()
rule = RULES.rule
