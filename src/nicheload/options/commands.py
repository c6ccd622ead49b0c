"""All commands that have a job, by name."""

from nicheload.options import analyses, assessment, knowledge, starting
from nicheload.options.declaration import Command

COMMANDS: dict[str, Command] = {
    command.name: command for module in (starting, assessment, analyses, knowledge) for command in module.COMMANDS
}
