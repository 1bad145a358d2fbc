#!/usr/bin/env python3
"""Writes the shipped price list, and the table of cases that tests it. It uses no network.

pip install --upgrade genai-prices       # and pin that version in tests/e2e/requirements.txt
pip download --no-deps --dest /tmp litellm
scripts/renew_prices.py /tmp/litellm-*.whl
"""

import argparse
import json
import math
import re
import zipfile
from collections.abc import Iterator
from datetime import UTC, date, datetime, time
from decimal import Decimal
from importlib.metadata import version
from pathlib import Path
from typing import Any

from genai_prices import Usage, calc_price
from genai_prices.data import providers
from genai_prices.types import (
    ClauseEquals,
    ClauseOr,
    ClauseRegex,
    ClauseStartsWith,
    ModelInfo,
    StartDateConstraint,
    TieredPrices,
)

FOLDER = Path(__file__).parent.parent / "shared/domain/src/models"

# No table gives the most tokens of one image. These are Purser's own generous allowances.
IMAGE_TOKENS = {"openai": 50_000, "anthropic": 10_000}
# For a model that LiteLLM lacks. They bound only the cap of a caller who sets none.
OLD_CONTEXT_TOKENS, OLD_OUTPUT_TOKENS, NEW_OUTPUT_TOKENS = 200_000, 4096, 16_384
# A price for inputs beyond the stated context shows that a beta header opens this one.
LONG_CONTEXT_TOKENS = 1_000_000
# These are billed for more than their text tokens, or are not served by the gateway's routes.
LEFT_OUT = re.compile(r"audio|realtime|transcribe|tts|image|search|^ft:")
TIERS: dict[str, dict[str, dict[str, str]]] = {
    "openai": {tier: {"service_tier": tier} for tier in ("flex", "fast", "ultrafast")},
    "anthropic": {"fast": {"speed": "fast"}},
}

LIST_HEAD = """\
# Written by scripts/renew_prices.py.
# Prices: genai-prices {genai} (MIT, copyright Pydantic Services Inc.).
# Output limits, some contexts and regional prices: LiteLLM {litellm} (MIT, copyright Berri AI).
#
# A model: maker, context, most output, most tokens of an image, percent in one region, names.
# Under it: first day, tier, least input tokens, and then dollars for a million tokens of
# input, output, cache reads, cache writes and cache writes for an hour.
date {today}"""
CASES_HEAD = """\
# Written by scripts/renew_prices.py. The costs are those of the calculator of genai-prices.
# Maker, model, day, tier, input, cache reads, cache writes, those for an hour, output, micro-dollars."""


def start_of(day: date) -> datetime:
    return datetime.combine(day, time(), UTC)


def names_in(clause: object) -> Iterator[str]:
    """The names and prefixes of a match. Other kinds of match are left out, so those names have no price."""
    match clause:
        case ClauseOr():
            for part in clause.or_:
                yield from names_in(part)
        case ClauseEquals():
            yield clause.equals
        case ClauseStartsWith():
            yield f"{clause.starts_with}*"
        case ClauseRegex():
            if dated := re.fullmatch(r"\^([\w.\\-]+?)(?:-|\[-@\])\\d\{[48]\}.*", clause.regex):
                yield dated[1].replace("\\", "") + "-20*"


def changes_after(model: ModelInfo, today: date) -> list[date]:
    constraints = [it.constraint for it in model.prices] if isinstance(model.prices, list) else []
    constraints += [it.constraint for it in model.price_variants or []]
    days = set()
    for constraint in filter(None, constraints):
        if not isinstance(constraint, StartDateConstraint):
            raise SystemExit(f"{model.id} has a price that the list cannot hold: {constraint}")
        days.add(constraint.start_date)
    return sorted(day for day in days if day > today)


def rates(maker: str, model: ModelInfo, day: date) -> Iterator[tuple[str, int, list[Decimal]]]:
    """Each tier's five prices, from each size of input at which they change."""
    variants = [it for it in model.price_variants or [] if not it.constraint or it.constraint.active(start_of(day))]
    tiers = {tier: when for tier, when in TIERS[maker].items() if any(it.when == when for it in variants)}
    for tier, when in {"standard": {}, **tiers}.items():
        stated = vars(model.get_prices(start_of(day), when))
        plain = stated["input_mtok"]
        write = stated.get("cache_write_mtok") or plain
        read, for_an_hour = stated.get("cache_read_mtok") or plain, stated.get("cache_write_1h_mtok") or write
        prices = [plain, stated.get("output_mtok") or Decimal(0), read, write, for_an_hour]
        steps = {step.start + 1 for it in prices if isinstance(it, TieredPrices) for step in it.tiers}
        for tokens in sorted({0, *steps}):
            yield tier, tokens, [price_at(price, tokens) for price in prices]


def price_at(price: Decimal | TieredPrices, tokens: int) -> Decimal:
    if not isinstance(price, TieredPrices):
        return price
    return [price.base, *(step.price for step in price.tiers if tokens > step.start)][-1]


def calculated(maker: str, model: str, day: date, tier: str, tokens: list[int]) -> int:
    """What the calculator makes of a case, rounded up to a micro-dollar."""
    plain, read, write, for_an_hour, output = tokens
    usage = Usage(
        input_tokens=plain + read + write,
        cache_read_tokens=read,
        cache_write_tokens=write,
        cache_write_1h_tokens=for_an_hour,
        output_tokens=output,
    )
    context = TIERS[maker].get(tier)
    price = calc_price(usage, model, provider_id=maker, genai_request_timestamp=start_of(day), price_context=context)
    return math.ceil(price.total_price * 1_000_000)


def regional_percent(maker: str, known: list[dict[str, Any]]) -> str:
    """A model that LiteLLM lacks is a new one, and Anthropic's new ones cost a tenth more in the US."""
    if maker != "anthropic":
        return "-"
    factors = [it.get("provider_specific_entry", {}).get("us", 0) for it in known] or [1.1]
    return str(round(max(factors) * 100) or "-")


def entry(maker: str, model: ModelInfo, limits: dict[str, Any], today: date) -> tuple[list[str], list[str]]:
    """A model's lines in the list and in the cases. One whose context is unknown has none."""
    names = [name for name in dict.fromkeys(names_in(model.match)) if not LEFT_OUT.search(name)]
    known = [it for name, it in limits.items() if it.get("litellm_provider") == maker and model.is_match(name)]
    context = max([model.context_window or 0, *(it.get("max_input_tokens") or 0 for it in known)])
    if not names or not context or LEFT_OUT.search(model.id):
        return [], []
    rows, cases, output = [], [], 0
    guess = NEW_OUTPUT_TOKENS if context > OLD_CONTEXT_TOKENS else OLD_OUTPUT_TOKENS
    for day in [today, *changes_after(model, today)]:
        for tier, least, prices in rates(maker, model, day):
            figures = " ".join(f"{price.normalize():f}" for price in prices)
            rows.append(f" {'-' if day == today else day} {tier} {least} {figures}")
            if least > context:
                context = LONG_CONTEXT_TOKENS
            if prices[1]:
                output = max((it.get("max_output_tokens") or 0 for it in known), default=0) or guess
            # Both sides of a threshold, which cached tokens count toward.
            for size in [least - 1, least] if least else [7001]:
                tokens = [size - 5000, 3000, 2000, 700, 333]
                name = names[0].removesuffix("*")
                cost = calculated(maker, name, day, tier, tokens)
                cases.append(" ".join(map(str, [maker, name, day, tier, *tokens, cost])))
    head = [maker, context, output, IMAGE_TOKENS[maker], regional_percent(maker, known), ",".join(names)]
    return [" ".join(map(str, head)), *rows], cases


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("wheel", type=Path, help="LiteLLM's wheel, of which only the table of models is read")
    wheel: Path = parser.parse_args().wheel
    try:
        with zipfile.ZipFile(wheel) as archive:
            limits = json.loads(archive.read("litellm/model_prices_and_context_window_backup.json"))
    except (OSError, KeyError, zipfile.BadZipFile) as error:
        parser.error(f"{wheel} is not LiteLLM's wheel: {error}")

    today = datetime.now(UTC).date()
    lines = [LIST_HEAD.format(genai=version("genai-prices"), litellm=wheel.name.split("-")[1], today=today)]
    cases = [CASES_HEAD]
    for provider in providers:
        for model in provider.models if provider.id in TIERS else []:
            its_lines, its_cases = entry(provider.id, model, limits, today)
            lines += its_lines
            cases += its_cases
    (FOLDER / "list_prices.txt").write_text("\n".join(lines) + "\n")
    (FOLDER / "list_cases.txt").write_text("\n".join(cases) + "\n")


if __name__ == "__main__":
    main()
