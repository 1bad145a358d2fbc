"""Checks that must pass however Purser is run: in process, as Lambda binaries, or installed."""

import re

from .api import micros
from .processes import run


def delegate_key_story(buyer, seller):
    """A key is made, pays, is refused by each limit and is revoked. The buyer starts with $100."""
    delegate, bot = buyer.new_delegate(max_amount_per_tx=micros(5), daily_amount_limit=micros(8), daily_tx_limit=2)

    def refusing_limit(dollars):
        return bot.settle(seller.quote(dollars), status=403)["error"]["details"]["limit"]

    assert bot.settle(seller.quote(5))["delegate_id"] == delegate["id"]
    assert refusing_limit("5.000001") == "max_amount_per_tx"
    assert refusing_limit("3.000001") == "daily_amount_limit"
    bot.settle(seller.quote(1))
    assert refusing_limit(1) == "daily_tx_limit"
    assert bot.get("/v1/delegates/me")["daily_amount_used"] == micros(6)

    assert buyer.delete(f"/v1/delegates/{delegate['id']}")["status"] == "revoked"
    assert bot.settle(seller.quote(1), status=401)["error"]["code"] == "invalid_token"
    assert (buyer.balance(), seller.balance()) == ("94.00", "6.00")


def demo_story(binary, folder):
    told = run(binary, "demo", cwd=folder).stdout
    steps = ["dk_test_", "paid", "max_amount_per_tx", "daily_amount_limit", "daily_tx_limit", "invalid_token"]
    assert [step for step in steps if step not in told] == [], told
    purchases = re.findall(r"An x402 seller asks .*: (.*)", told)
    assert purchases == ["bought", "bought", "refused by daily_amount_limit"], told
    assert "4.98 USDC left" in told
    assert list(folder.iterdir()) == [], "the demo's stack is a throwaway"


def console_story(api):
    """The page and the script and style that it names come from the binary alone."""
    page = api.send("GET", "/console")
    assert (page.status_code, page.headers["content-type"].split(";")[0]) == (200, "text/html")
    files = re.findall(r'(?:src|href)="(/console/[^"#]+)"', page.text)
    served = {api.send("GET", file).raise_for_status().headers["content-type"].split(";")[0] for file in files}
    assert {"text/javascript", "text/css"} <= served
