"""The fake provider's answers, in each API's form: whole, and as a stream of events."""

import base64
import json
import struct
from collections import Counter
from dataclasses import dataclass

VECTOR = [0.5, -0.25, 0.125]


def event(document, is_named=True):
    name = f"event: {document['type']}\n" if is_named else ""
    return f"{name}data: {json.dumps(document, ensure_ascii=False)}\n\n"


def error(is_anthropic, kind, message):
    if is_anthropic:
        return {"type": "error", "error": {"type": kind, "message": message}}
    return {"error": {"message": message, "type": kind, "param": None, "code": None}}


def models(is_anthropic, names):
    if is_anthropic:
        fields = {"type": "model", "display_name": "Fake", "created_at": "2026-01-01T00:00:00Z", "lifecycle": "active"}
        page = {"has_more": False, "first_id": names[0], "last_id": names[-1]}
    else:
        fields, page = {"object": "model", "created": 1, "owned_by": "system"}, {"object": "list"}
    return page | {"data": [{"id": name} | fields for name in names]}


@dataclass
class Answer:
    request: dict
    # By the names of their prices. They do not overlap.
    tokens: Counter
    # One for each token: of text, or of the arguments of `tool`.
    pieces: list[str]
    tool: str | None
    is_cut: bool

    @property
    def text(self):
        return "".join(self.pieces)

    def openai_usage(self, input_name, output_name):
        """Here cached tokens are part of the input, and reasoning is part of the output."""
        cached = {"cached_tokens": self.tokens["cache_read"], "cache_write_tokens": self.tokens["cache_write"]}
        return {
            f"{input_name}_tokens": self.tokens.total() - self.tokens["output"],
            f"{input_name}_tokens_details": cached,
            f"{output_name}_tokens": self.tokens["output"],
            f"{output_name}_tokens_details": {"reasoning_tokens": 1},
            "total_tokens": self.tokens.total(),
        }


class Chat(Answer):
    caps = ("max_completion_tokens", "max_tokens")

    def _body(self, kind, choices, **fields):
        known = {"id": "chatcmpl-1", "created": 1, "model": self.request["model"], "service_tier": "default"}
        return known | {"object": kind, "choices": [{"index": 0} | choice for choice in choices]} | fields

    def _call(self, arguments):
        return {"id": "call_1", "type": "function", "function": {"name": self.tool, "arguments": arguments}}

    def _reason(self):
        return "length" if self.is_cut else "tool_calls" if self.tool else "stop"

    def whole(self):
        said = {"content": None, "tool_calls": [self._call(self.text)]} if self.tool else {"content": self.text}
        choice = {"message": {"role": "assistant"} | said, "finish_reason": self._reason()}
        return self._body("chat.completion", [choice], usage=self.openai_usage("prompt", "completion"))

    def events(self):
        has_usage = self.request.get("stream_options", {}).get("include_usage")

        def chunk(choices, usage=None):
            return event(self._body("chat.completion.chunk", choices, **{"usage": usage} if has_usage else {}), False)

        opening = {"tool_calls": [{"index": 0} | self._call("")]} if self.tool else {"content": ""}
        yield chunk([{"delta": {"role": "assistant"} | opening, "finish_reason": None}])
        for piece in self.pieces:
            delta = (
                {"tool_calls": [{"index": 0, "function": {"arguments": piece}}]} if self.tool else {"content": piece}
            )
            yield chunk([{"delta": delta, "finish_reason": None}])
        yield chunk([{"delta": {}, "finish_reason": self._reason()}])
        if has_usage:
            yield chunk([], self.openai_usage("prompt", "completion"))
        yield "data: [DONE]\n\n"

    def error_event(self):
        return event(error(False, "server_error", "Overloaded"), False)


class Responses(Answer):
    caps = ("max_output_tokens",)

    def _item(self, text, status):
        if self.tool:
            call = {"call_id": "call_1", "name": self.tool, "arguments": text or ""}
            return {"type": "function_call", "id": "item_1", "status": status} | call
        content = [] if text is None else [self._part(text)]
        return {"type": "message", "id": "item_1", "status": status, "role": "assistant", "content": content}

    def _part(self, text):
        return {"type": "output_text", "text": text, "annotations": []}

    def whole(self):
        status = "incomplete" if self.is_cut else "completed"
        return {
            "id": "resp_1",
            "object": "response",
            "created_at": 1,
            "model": self.request["model"],
            "service_tier": "default",
            "status": status,
            "incomplete_details": {"reason": "max_output_tokens"} if self.is_cut else None,
            "output": [self._item(self.text, status)],
            "parallel_tool_calls": True,
            "tool_choice": "auto",
            "tools": self.request.get("tools", []),
            "usage": self.openai_usage("input", "output"),
        }

    def _steps(self):
        whole, place = self.whole(), {"item_id": "item_1", "output_index": 0}
        yield "created", {"response": whole | {"status": "in_progress", "output": [], "usage": None}}
        yield "output_item.added", {"output_index": 0, "item": self._item(None, "in_progress")}
        if self.tool:
            yield from (("function_call_arguments.delta", place | {"delta": piece}) for piece in self.pieces)
            yield "function_call_arguments.done", place | {"arguments": self.text}
        else:
            place["content_index"] = 0
            yield "content_part.added", place | {"part": self._part("")}
            yield from (("output_text.delta", place | {"delta": piece, "logprobs": []}) for piece in self.pieces)
            yield "output_text.done", place | {"text": self.text, "logprobs": []}
            yield "content_part.done", place | {"part": self._part(self.text)}
        yield "output_item.done", {"output_index": 0, "item": whole["output"][0]}
        yield whole["status"], {"response": whole}

    def events(self):
        for number, (kind, fields) in enumerate(self._steps()):
            yield event({"type": f"response.{kind}", "sequence_number": number} | fields)

    def error_event(self):
        failure = {"code": "server_error", "message": "Overloaded", "param": None}
        return event({"type": "error", "sequence_number": 4, "error": failure} | failure)


class Embeddings(Answer):
    caps = ()

    def whole(self):
        given = self.request["input"]
        inputs = 1 if isinstance(given, str) or isinstance(given[0], int) else len(given)
        packed = base64.b64encode(struct.pack(f"<{len(VECTOR)}f", *VECTOR)).decode()
        vector = packed if self.request.get("encoding_format") == "base64" else VECTOR
        return {
            "object": "list",
            "model": self.request["model"],
            "data": [{"object": "embedding", "index": index, "embedding": vector} for index in range(inputs)],
            "usage": {"prompt_tokens": self.tokens.total(), "total_tokens": self.tokens.total()},
        }


class Messages(Answer):
    caps = ("max_tokens",)

    def _totals(self, output):
        """Here cached tokens come on top of the input."""
        return {
            "input_tokens": self.tokens["input"],
            "cache_read_input_tokens": self.tokens["cache_read"],
            "cache_creation_input_tokens": self.tokens["cache_write"] + self.tokens["cache_write_1h"],
            "output_tokens": output,
        }

    def _message(self, content, ending, output):
        writes = {
            "ephemeral_5m_input_tokens": self.tokens["cache_write"],
            "ephemeral_1h_input_tokens": self.tokens["cache_write_1h"],
        }
        usage = self._totals(output) | {"cache_creation": writes, "service_tier": "standard"}
        known = {"id": "msg_1", "type": "message", "role": "assistant", "model": self.request["model"]}
        return known | {"content": content, "usage": usage} | ending

    def _block(self, text):
        if self.tool:
            return {"type": "tool_use", "id": "toolu_1", "name": self.tool, "input": json.loads(text or "{}")}
        return {"type": "text", "text": text}

    def _ending(self):
        reason = "max_tokens" if self.is_cut else "tool_use" if self.tool else "end_turn"
        return {"stop_reason": reason, "stop_sequence": None}

    def whole(self):
        return self._message([self._block(self.text)], self._ending(), self.tokens["output"])

    def events(self):
        kind, name = ("input_json_delta", "partial_json") if self.tool else ("text_delta", "text")
        yield event({"type": "message_start", "message": self._message([], dict.fromkeys(self._ending()), 1)})
        yield event({"type": "content_block_start", "index": 0, "content_block": self._block("")})
        yield event({"type": "ping"})
        for piece in self.pieces:
            yield event({"type": "content_block_delta", "index": 0, "delta": {"type": kind, name: piece}})
        yield event({"type": "content_block_stop", "index": 0})
        yield event({"type": "message_delta", "delta": self._ending(), "usage": self._totals(self.tokens["output"])})
        yield event({"type": "message_stop"})

    def error_event(self):
        return event(error(True, "overloaded_error", "Overloaded"))
