"""Nevermined's own servers, unmodified, in front of a buyer whose cap is nearly spent."""

import asyncio
import json

import httpx
from a2a.server.agent_execution import AgentExecutor
from a2a.types import TaskState, TaskStatus, TaskStatusUpdateEvent
from a2a.utils import new_task
from fastapi import FastAPI
from fastapi.testclient import TestClient
from payments_py.a2a.agent_card import build_payment_agent_card
from payments_py.a2a.server import PaymentsA2AServer
from payments_py.x402.fastapi import PaymentMiddleware

from test_nevermined import Cardholder, Shop


def test_of_thirty_parallel_requests_the_middleware_serves_the_two_that_are_paid(buyer, seller):
    shop = Shop(seller)
    holder = Cardholder(buyer, shop)
    _, card = holder.delegate(cents=200)
    headers = {"payment-signature": holder.token()}
    app = FastAPI()
    app.add_middleware(
        PaymentMiddleware, payments=shop.sdk, routes={"POST /ask": {"plan_id": shop.plan_id, "credits": 5}}
    )

    @app.post("/ask")
    async def answer():
        await asyncio.sleep(0.2)
        return {"answer": 42}

    async def ask_at_once():
        async with httpx.AsyncClient(transport=httpx.ASGITransport(app), base_url="http://127.0.0.1") as client:
            return await asyncio.gather(*(client.post("/ask", headers=headers) for _ in range(30)))

    statuses = sorted(reply.status_code for reply in asyncio.run(ask_at_once()))
    assert statuses == [200] * 2 + [402] * 28
    assert (buyer.cents_charged(card), holder.sdk.plans.get_plan_balance(shop.plan_id).balance) == ([200], 0)


class Oracle(AgentExecutor):
    """Finishes each task at once, for three credits."""

    async def execute(self, context, event_queue):
        task = new_task(context.message)
        await event_queue.enqueue_event(task)
        done = TaskStatusUpdateEvent(
            task_id=task.id,
            context_id=task.context_id,
            status=TaskStatus(state=TaskState.completed),
            final=True,
            metadata={"creditsUsed": 3},
        )
        await event_queue.enqueue_event(done)

    async def cancel(self, context, event_queue):
        raise NotImplementedError


def test_an_a2a_buyer_polls_near_its_cap_and_can_still_buy(buyer, seller):
    shop = Shop(seller)
    holder, agent = Cardholder(buyer, shop), shop.new_agent(shop.plan_id)
    _, card = holder.delegate(cents=200)
    headers = {"payment-signature": holder.token(agent_id=agent)}
    profile = {
        "name": "Oracle",
        "description": "Answers",
        "url": "http://127.0.0.1/",
        "version": "1",
        "capabilities": {"streaming": True},
        "defaultInputModes": ["text"],
        "defaultOutputModes": ["text"],
        "skills": [],
    }
    terms = {"paymentType": "dynamic", "credits": 3, "planId": shop.plan_id, "agentId": agent}
    server = PaymentsA2AServer.start(
        agent_card=build_payment_agent_card(profile, terms), executor=Oracle(), payments_service=shop.sdk, port=0
    )

    with TestClient(server.app) as client:

        def call(method, **params):
            reply = client.post(
                "/", json={"jsonrpc": "2.0", "id": 1, "method": method, "params": params}, headers=headers
            )
            assert reply.status_code == 200, reply.text
            return json.loads(reply.text.splitlines()[0].removeprefix("data:"))["result"]

        for turn in range(3):
            message = {"messageId": f"m{turn}", "role": "user", "parts": [{"kind": "text", "text": "Why?"}]}
            # The SDK's own `message/send` does not work with this release of a2a-sdk.
            task = call("message/stream", message=message)
            polled = [call("tasks/get", id=task["id"])["status"]["state"] for _ in range(12)]
            assert polled == ["completed"] * 12

    assert (buyer.cents_charged(card), holder.sdk.plans.get_plan_balance(shop.plan_id).balance) == ([200], 1)
