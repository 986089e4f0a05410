"""Sentence embeddings, which find a report that says the same in other words. An optional extra."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from app.domain import Bug
from app.errors import InvalidInputError
from app.learning.similar.index import Match, best_first
from app.learning.similar.parameters import DEFAULTS, SearchParameters

HUB_MODEL = "Xenova/all-MiniLM-L6-v2"
_HUB_NAME = re.compile(r"\w[\w.-]*/[\w.-]+")
_NETWORKS = ("onnx/model_quantized.onnx", "onnx/model.onnx", "model_quantized.onnx", "model.onnx")
_TOKENIZER = "tokenizer.json"
_STORED = np.dtype("<f2")
_MOST_TOKENS = 128
_DESCRIPTION_READ = 1500
_HINT = (
    f"Set ADPTRIAGE_EMBEDDINGS to {HUB_MODEL}, or to a folder that holds "
    f"its {_TOKENIZER} and {_NETWORKS[0]}."
)


class Embedder:
    """An ONNX sentence transformer, from a folder or by its name on the Hugging Face hub."""

    def __init__(self, source: str) -> None:
        try:
            import onnxruntime
            from tokenizers import Tokenizer, Truncation
        except ImportError:
            raise InvalidInputError(
                "ADPTRIAGE_EMBEDDINGS is set, but the extra for embeddings is not installed.",
                "Run `pip install 'adptriage[embeddings]'`, or unset it.",
            ) from None
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        try:
            tokenizer, network = _files(source)
            rules = Tokenizer.from_file(str(tokenizer))
            rules.padding, rules.truncation = None, Truncation(_MOST_TOKENS)
            self._tokenizer = rules.compile()
            self._network = onnxruntime.InferenceSession(network, options)
        except Exception as error:  # The three libraries share no narrower kind of error.
            cause = str(error).strip().partition("\n")[0].rstrip(".")
            raise InvalidInputError(f"Cannot load the model {source}: {cause}.", _HINT) from error

    def embed(self, bug: Bug) -> bytes:
        """A vector of length 1, in half precision.

        One bug at a time, because a quantized network's result depends on the rest of its batch.
        """
        text = f"{bug.title}\n{bug.description[:_DESCRIPTION_READ]}"
        ids = np.array([self._tokenizer.encode(text).ids], np.int64)
        given = {"input_ids": ids, "attention_mask": np.ones_like(ids), "token_type_ids": 0 * ids}
        inputs = {each.name: given[each.name] for each in self._network.get_inputs()}
        mean = self._network.run(None, inputs)[0][0].mean(axis=0)
        return bytes((mean / np.linalg.norm(mean)).astype(_STORED))


def with_meaning(
    bug_id: str,
    matches: Sequence[Match],
    vectors: Mapping[str, bytes],
    parameters: SearchParameters = DEFAULTS,
) -> list[Match]:
    """The matches in a new order. Where either report has no vector yet, the words decide."""
    if bug_id not in vectors:
        return list(matches)
    own = np.frombuffer(vectors[bug_id], _STORED).astype(np.float32)

    def blended(match: Match) -> Match:
        other = vectors.get(match.bug_id, b"")
        if len(other) != len(vectors[bug_id]):
            return match
        cosine = min(1.0, max(0.0, float(np.frombuffer(other, _STORED) @ own)))
        return match._replace(likeness=(match.likeness + cosine**parameters.meaning_power) / 2)

    return best_first(map(blended, matches))


def _files(source: str) -> tuple[Path, Path]:
    folder = Path(source).expanduser()
    if not folder.is_dir():
        if not _HUB_NAME.fullmatch(source):
            raise FileNotFoundError("there is no such folder")
        from huggingface_hub import hf_hub_download

        return Path(hf_hub_download(source, _TOKENIZER)), Path(
            hf_hub_download(source, _NETWORKS[0])
        )
    networks = [folder / name for name in _NETWORKS if (folder / name).is_file()]
    if not (networks and (folder / _TOKENIZER).is_file()):
        raise FileNotFoundError(f"the folder has no {_TOKENIZER if networks else 'ONNX model'}")
    return folder / _TOKENIZER, networks[0]
