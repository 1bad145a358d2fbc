"""Two tables that Rust's unit tests rest on are checked here against their sources."""

import importlib
import typing
from datetime import date
from importlib.metadata import version
from pathlib import Path

import pytest
from typing_extensions import get_type_hints, is_typeddict

from renew_prices import FOLDER, calculated

SDK_NAMES = Path(__file__).parents[2] / "shared/rails/src/models/tests/sdk_names.txt"
REQUEST_TYPES = {
    "Chat": ["openai.types.chat.completion_create_params.CompletionCreateParamsStreaming"],
    "Responses": [
        "openai.types.responses.response_create_params.ResponseCreateParamsStreaming",
        "openai.types.beta.response_create_params.ResponseCreateParamsStreaming",
    ],
    "Embeddings": ["openai.types.embedding_create_params.EmbeddingCreateParams"],
    "Messages": [
        "anthropic.types.message_create_params.MessageCreateParamsStreaming",
        "anthropic.types.beta.message_create_params.MessageCreateParamsStreaming",
    ],
}
SENT_AS_HEADERS = {"betas", "user_profile_id", "workspace_id"}


def rows(table: Path) -> list[list[str]]:
    return [line.split() for line in table.read_text().splitlines() if not line.startswith("#")]


def kinds(annotation: object) -> set[str]:
    """The values of `type` that an annotation allows."""
    if isinstance(annotation, str):
        return {annotation}
    if is_typeddict(annotation):
        return kinds(get_type_hints(annotation).get("type"))
    return {kind for argument in typing.get_args(annotation) for kind in kinds(argument)}


def names_in_sdk(endpoint: str) -> dict[str, set[str]]:
    paths = [path.rsplit(".", 1) for path in REQUEST_TYPES[endpoint]]
    hints = [get_type_hints(getattr(importlib.import_module(module), name)) for module, name in paths]
    return {
        "fields": {field for fields in hints for field in fields} - SENT_AS_HEADERS,
        "tools": {kind for fields in hints for kind in kinds(fields.get("tools"))},
    }


@pytest.mark.parametrize("endpoint", REQUEST_TYPES)
def test_the_table_of_fields_and_tools_is_what_the_sdks_have(endpoint: str) -> None:
    listed = {kind: set(names) for name, kind, *names in rows(SDK_NAMES) if name == endpoint}
    assert {"tools": set(), **listed} == names_in_sdk(endpoint)


def test_the_costs_in_the_table_of_cases_are_the_calculators() -> None:
    assert f"genai-prices {version('genai-prices')} " in (FOLDER / "list_prices.txt").read_text()
    cases = rows(FOLDER / "list_cases.txt")
    assert len(cases) > 200
    for maker, model, day, tier, *numbers in cases:
        *tokens, cost = map(int, numbers)
        assert calculated(maker, model, date.fromisoformat(day), tier, tokens) == cost, (model, tier, tokens)
