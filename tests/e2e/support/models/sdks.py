"""Both makers' SDKs, in both languages, behind one face. A call answers JSON, also when it fails.

A method is named as in Python, such as `messages.count_tokens`. A stream answers its events, a stream helper its final
message, and a page its items. With `leaves`, the caller hangs up after a stream's first event.
"""

import functools
import json
import select
import subprocess
from contextlib import contextmanager
from pathlib import Path

import anthropic
import openai

from ..processes import WAIT_SECONDS

PROGRAM = Path(__file__).with_name("sdks.mjs")
CLIENTS = {"openai": openai.OpenAI, "anthropic": anthropic.Anthropic}
FINALS = {"chat": "get_final_completion", "responses": "get_final_response", "messages": "get_final_message"}


def plain(model):
    return model.to_dict(mode="json", warnings=False)


def python_sdk(settings, method, parameters, leaves=False):
    options = {} if settings.retries is None else {"max_retries": settings.retries}
    with CLIENTS[settings.api](base_url=settings.base_url, api_key=settings.key, **options) as client:
        try:
            result = functools.reduce(getattr, method.split("."), client)(**parameters)
            if method.endswith(".stream"):
                with result as stream:
                    return plain(getattr(stream, FINALS[method.removeprefix("beta.").partition(".")[0]])())
            if leaves:
                with result:
                    return plain(next(result))
            return [plain(item) for item in result] if parameters.get("stream") or "list" in method else plain(result)
        except (openai.APIError, anthropic.APIError) as error:
            return {
                "raised": type(error).__name__,
                "status": getattr(error, "status_code", None),
                "message": str(error),
                "code": getattr(error, "code", None),
                "tries": int(error.request.headers["x-stainless-retry-count"]) + 1,
            }


@contextmanager
def typescript_sdk():
    def call(settings, method, parameters, leaves=False):
        print(json.dumps([vars(settings), method, parameters, leaves]), file=process.stdin, flush=True)
        assert select.select([process.stdout], [], [], WAIT_SECONDS)[0], f"gave up waiting for {method}"
        return json.loads(process.stdout.readline())

    with subprocess.Popen(["node", PROGRAM], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield call
        finally:
            process.kill()
