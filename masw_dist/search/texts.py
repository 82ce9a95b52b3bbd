"""Designs, given as rows of variables, as text."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types, uint64
from numba.extending import intrinsic

from masw_dist.problem import Variables
from masw_dist.problem.memo import kept_with_argument
from masw_dist.search.jit import kernel
from masw_dist.trial.design import Ints

_WORD = 8  # letters are copied this many at a time


def design_texts(variables: Variables, rows: Ints, copies: int = 1, images: Ints | None = None) -> np.ndarray:
    """With `images`, those of the designs' mirror images."""
    words, ranks = _letters(variables)
    length = variables.periods + 1
    width = rows.shape[1] * copies * length - 1
    text = np.empty(len(rows) * width + _WORD, np.uint8)
    ranks = ranks if images is None else ranks[images]
    _write(words, length, ranks, np.ascontiguousarray(rows, np.int16), copies, text)
    text = text[:-_WORD]
    if variables.places is not None:
        sources = (np.argsort(variables.places)[:, None] * length + np.arange(length)).ravel()
        sources[length - 1 :: length] = length - 1  # any bar will do, and the last cluster has none
        text = text.reshape(len(rows), width).take(sources[:-1], axis=1).ravel()
    return text.view(f"S{width}")


@kept_with_argument
def _letters(variables: Variables) -> tuple[np.ndarray, Ints]:
    """Each sequence and a bar as words, in the order of their text; and each variable's rank in that order."""
    order = variables.text_order
    length = variables.periods + 1
    letters = np.array([variables.sequences[index] + "|" for index in order], f"S{length + -length % _WORD}")
    return letters.view(np.uint64).reshape(len(order), -1), np.argsort(order)


@intrinsic
def _store_word(_: Any, text: Any, at: Any, word: Any) -> Any:
    """At any byte, aligned or not."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        start = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        place = builder.bitcast(builder.gep(start, [arguments[1]]), ir.IntType(64).as_pointer())
        builder.store(arguments[2], place, align=1)

    return types.void(text, types.int64, types.uint64), generate


@kernel
def _write(words: np.ndarray, length: int, text_rank: Ints, rows: Ints, copies: int, text: np.ndarray) -> None:
    depth = rows.shape[1]
    at = 0
    ranks = np.empty(depth, np.int64)
    ordered = np.empty(depth, np.int64)  # it lacks the last cluster
    for row in range(len(rows)):
        same = row > 0
        for cluster in range(depth - 1):
            same &= rows[uint64(row), uint64(cluster)] == rows[uint64(max(row - 1, 0)), uint64(cluster)]
        for cluster in range(0 if same else depth - 1):
            rank = text_rank[uint64(rows[uint64(row), uint64(cluster)])]
            place = cluster
            while place and ordered[uint64(place - 1)] > rank:
                ordered[uint64(place)] = ordered[uint64(place - 1)]
                place -= 1
            ordered[uint64(place)] = rank
        rank = text_rank[uint64(rows[uint64(row), uint64(depth - 1)])]
        for cluster in range(depth - 1):  # neighbouring rows differ only in it, so it is merged in without a branch
            ranks[uint64(cluster)] = min(rank, ordered[uint64(cluster)])
            rank = max(rank, ordered[uint64(cluster)])
        ranks[uint64(depth - 1)] = rank
        for cluster in range(depth):
            for _ in range(copies):
                for word in range(words.shape[1]):
                    _store_word(text, at + word * _WORD, words[uint64(ranks[uint64(cluster)]), uint64(word)])
                at += length
        at -= 1  # the next design overwrites the last bar
