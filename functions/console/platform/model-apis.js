// The model APIs that the gateway speaks, and the variables that their SDKs read.

export const MODEL_APIS = {
  openai: { maker: "OpenAI", urlSetting: "OPENAI_BASE_URL", keySetting: "OPENAI_API_KEY" },
  anthropic: { maker: "Anthropic", urlSetting: "ANTHROPIC_BASE_URL", keySetting: "ANTHROPIC_API_KEY" },
};
