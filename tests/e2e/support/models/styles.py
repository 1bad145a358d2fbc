"""The three ways to talk to a model, in the words that the SDKs of both languages share."""

# ruff: noqa: RUF012

import json

from .provider import MODEL

PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="
PIXEL_URL = f"data:image/png;base64,{PIXEL}"
WEATHER = {"name": "weather", "description": "The weather in a city"}
CITY = {"type": "object", "properties": {"city": {"type": "string"}}, "required": ["city"]}


class Chat:
    api, resource, cap = "openai", "chat.completions", "max_completion_tokens"
    tool = {"type": "function", "function": WEATHER | {"parameters": CITY}}
    image = {"type": "image_url", "image_url": {"url": PIXEL_URL}}
    web_search = {"web_search_options": {}}

    def request(self, content, system=None, turns=()):
        first = [{"role": "system", "content": system}] if system else []
        return {"model": MODEL, "messages": [*first, {"role": "user", "content": content}, *turns]}

    def text(self, answer):
        return answer["choices"][0]["message"]["content"]

    def streamed_text(self, events):
        return "".join(event["choices"][0]["delta"].get("content") or "" for event in events if event["choices"])

    def run_tool(self, answer, tool):
        """The turns that tell the model what its call gave."""
        [call] = answer["choices"][0]["message"]["tool_calls"]
        result = tool(**json.loads(call["function"]["arguments"]))
        call = {"id": call["id"], "type": "function", "function": pick(call["function"], "name", "arguments")}
        return [
            {"role": "assistant", "tool_calls": [call]},
            {"role": "tool", "tool_call_id": call["id"], "content": result},
        ]


class Responses:
    api, resource, cap = "openai", "responses", "max_output_tokens"
    tool = {"type": "function", "parameters": CITY, "strict": False} | WEATHER
    image = {"type": "input_image", "image_url": PIXEL_URL, "detail": "auto"}
    web_search = {"tools": [{"type": "web_search"}]}

    def request(self, content, system=None, turns=()):
        instructions = {"instructions": system} if system else {}
        return {"model": MODEL, "input": [{"role": "user", "content": content}, *turns]} | instructions

    def text(self, answer):
        return answer["output"][0]["content"][0]["text"]

    def streamed_text(self, events):
        return "".join(event["delta"] for event in events if event["type"] == "response.output_text.delta")

    def run_tool(self, answer, tool):
        call = pick(answer["output"][0], "type", "call_id", "name", "arguments")
        result = tool(**json.loads(call["arguments"]))
        return [call, {"type": "function_call_output", "call_id": call["call_id"], "output": result}]


class Messages:
    api, resource, cap = "anthropic", "messages", "max_tokens"
    tool = WEATHER | {"input_schema": CITY}
    image = {"type": "image", "source": {"type": "base64", "media_type": "image/png", "data": PIXEL}}
    web_search = {"tools": [{"type": "web_search_20250305", "name": "web_search"}]}

    def request(self, content, system=None, turns=(), ttl="5m"):
        marked = {"type": "text", "text": system, "cache_control": {"type": "ephemeral", "ttl": ttl}}
        messages = [{"role": "user", "content": content}, *turns]
        return {"model": MODEL, "max_tokens": 1024, "messages": messages} | ({"system": [marked]} if system else {})

    def text(self, answer):
        return answer["content"][0]["text"]

    def streamed_text(self, events):
        return "".join(event["delta"]["text"] for event in events if event["type"] == "content_block_delta")

    def run_tool(self, answer, tool):
        call = pick(answer["content"][0], "type", "id", "name", "input")
        result = {"type": "tool_result", "tool_use_id": call["id"], "content": tool(**call["input"])}
        return [{"role": "assistant", "content": [call]}, {"role": "user", "content": [result]}]


def pick(document, *names):
    return {name: document[name] for name in names}


CHAT, RESPONSES, MESSAGES = Chat(), Responses(), Messages()
STYLES = {"chat": CHAT, "responses": RESPONSES, "messages": MESSAGES}
