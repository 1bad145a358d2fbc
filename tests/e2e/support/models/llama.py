"""llama.cpp's server, offline, on a tiny model that is made here."""

import re
import string
from contextlib import contextmanager

from ..api import HTTP
from ..processes import Server, free_port, wait_for
from .provider import MODEL

KEY = "sk-llama"
CONTEXT_TOKENS, WIDTH = 16_384, 32
# ChatML, with the tools written out as real models' templates write them.
TEMPLATE = (
    "{% if tools %}<|im_start|>system\nYou may call these tools: {{ tools | tojson }}<|im_end|>\n{% endif %}"
    "{% for turn in messages %}<|im_start|>{{ turn.role }}\n{{ turn.content }}<|im_end|>\n{% endfor %}"
    "{% if add_generation_prompt %}<|im_start|>assistant\n{% endif %}"
)


def write_model(path):
    """Each byte is a token, which is the worst case for Purser's bound. It writes letters without end."""
    # Imported here, since only this check installs them.
    import gguf
    import numpy

    kinds = gguf.TokenType
    vocabulary = (
        {"<unk>": kinds.UNKNOWN, "<s>": kinds.CONTROL, "</s>": kinds.CONTROL}
        | {f"<0x{byte:02X}>": kinds.BYTE for byte in range(256)}
        | dict.fromkeys("▁" + string.ascii_lowercase, kinds.NORMAL)
    )
    model = gguf.GGUFWriter(path, "llama")
    model.add_context_length(CONTEXT_TOKENS)
    model.add_embedding_length(WIDTH)
    model.add_feed_forward_length(WIDTH)
    model.add_block_count(1)
    model.add_head_count(1)
    model.add_layer_norm_rms_eps(1e-5)
    model.add_tokenizer_model("llama")
    model.add_token_list(list(vocabulary))
    model.add_token_types(list(vocabulary.values()))
    model.add_token_scores([0.0] * len(vocabulary))

    tensors = {
        "token_embd": numpy.ones((len(vocabulary), WIDTH)),
        "output": numpy.array([[1 if kind == kinds.NORMAL else -1] * WIDTH for kind in vocabulary.values()]),
    }
    for name in ("output_norm", "blk.0.attn_norm", "blk.0.ffn_norm"):
        tensors[name] = numpy.ones(WIDTH)
    for name in ("attn_q", "attn_k", "attn_v", "attn_output", "ffn_gate", "ffn_up", "ffn_down"):
        tensors[f"blk.0.{name}"] = numpy.zeros((WIDTH, WIDTH))
    for name, weights in tensors.items():
        model.add_tensor(f"{name}.weight", weights.astype(numpy.float32))
    model.write_header_to_file()
    model.write_kv_data_to_file()
    model.write_tensors_to_file()
    model.close()


class Llama:
    def __init__(self, url):
        self.url = url

    def base_url(self, api):
        return self.url + ("/v1" if api == "openai" else "")

    def totals(self):
        """The tokens that it has read, without those from its cache, and those that it has written."""
        metrics = HTTP.get(f"{self.url}/metrics", headers={"authorization": f"Bearer {KEY}"}).text
        names = ("prompt_tokens_total", "tokens_predicted_total")
        return [int(re.search(rf"^llamacpp:{name} (\d+)$", metrics, re.MULTILINE)[1]) for name in names]


@contextmanager
def running_llama(folder):
    port, model = free_port(), folder / "tiny.gguf"
    write_model(model)
    address = ["--host", "127.0.0.1", "--port", str(port), "--api-key", KEY, "--offline", "--no-webui", "--metrics"]
    settings = ["--model", model, "--alias", MODEL, "--chat-template", TEMPLATE, "--parallel", "1", "--threads", "1"]
    with Server("llama-server", *address, *settings, port=port) as server:
        wait_for(lambda: HTTP.get(f"{server.url}/health").is_success, "the model to load")
        yield Llama(server.url)
