"""The errors that users see. Each message names the cause and the remedy."""


class MaswError(Exception):
    """Base of every error that masw raises on purpose."""

    exit_code = 1


class InputError(MaswError):
    """A setting, file or question that cannot be used."""

    exit_code = 2


class NoDesignError(MaswError):
    """No design qualifies."""

    exit_code = 3


def require(condition: object, message: str) -> None:
    if not condition:
        raise InputError(message)


def brief(value: object, width: int = 60) -> str:
    """A user's value as it may be quoted in a message: one short, printable line."""
    text = "".join(character if character.isprintable() else " " for character in str(value)[: width + 1])
    return text if len(text) <= width else text[: width - 3] + "..."
