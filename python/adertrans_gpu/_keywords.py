"""The keywords of a run. A test in src/job/keys.rs writes the class from the table there."""

# ruff: noqa: E501
# fmt: off

from collections.abc import Mapping, Sequence
from typing import Literal, TypedDict

from ._types import Date, Fields, Path, Span, Winds


class Keywords(TypedDict, total=False):
