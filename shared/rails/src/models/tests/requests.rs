use std::collections::BTreeSet;

use purser_domain::models::{
    bound::{Input, Output},
    price::Tier,
};

use crate::models::{
    CountRequest,
    Endpoint::{self, *},
    REQUEST_BYTES_MAX, Rejection, Request,
};

/// A request with `fields`, and with whatever else the endpoint requires.
fn body(endpoint: Endpoint, fields: &str) -> String {
    let required = match endpoint {
        Chat | Messages if !fields.starts_with(r#""messages""#) => r#""messages":[],"#,
        Embeddings if !fields.starts_with(r#""input""#) => r#""input":"","#,
        _ => "",
    };
    format!(r#"{{"model":"m",{required}{fields}}}"#)
}

fn read(endpoint: Endpoint, body: &str) -> Result<Request, Rejection> {
    let extra = BTreeSet::from(["min_p", "own_tool", "background", "mcp"].map(String::from));
    Request::read(endpoint, body.as_bytes(), &extra)
}

fn with(endpoint: Endpoint, fields: &str) -> Request {
    read(endpoint, &body(endpoint, fields)).unwrap()
}

fn content(parts: &str) -> String {
    format!(r#""messages":[{{"role":"user","content":[{parts}]}}]"#)
}

#[track_caller]
fn assert_rejected(endpoint: Endpoint, body: &str, code: &str, cause: &str) {
    let rejection = read(endpoint, body).err().unwrap_or_else(|| panic!("took {body}"));
    assert_eq!(rejection.code(), code, "{body}: {rejection}");
    assert!(rejection.to_string().contains(cause), "{body}: {rejection}");
}

/// `tests/e2e/test_model_tables.py` shows that the table is what the SDKs have.
#[test]
fn every_field_and_tool_of_the_sdks_is_known() {
    let is_known = |endpoint, fields: String| {
        let rejection = read(endpoint, &body(endpoint, &fields)).err();
        !rejection.is_some_and(|it| it.to_string().contains("extra_fields"))
    };
    for line in include_str!("sdk_names.txt").lines().filter(|line| !line.starts_with('#')) {
        let mut words = line.split(' ');
        let name = words.next().unwrap();
        let endpoint = Endpoint::ALL.into_iter().find(|it| format!("{it:?}") == name).unwrap();
        let is_tool = words.next() == Some("tools");
        let fields = |name: &str| match is_tool {
            true => format!(r#""tools":[{{"type":"{name}"}}]"#),
            false => format!(r#""{name}":null"#),
        };
        assert!(!is_known(endpoint, fields("novel")));
        for name in words {
            assert!(is_known(endpoint, fields(name)), "{name} of {endpoint:?}");
        }
    }
}

#[test]
fn what_has_no_ceiling_is_refused_by_name() {
    let addition =
        r#"{"type":"tool_addition","tool":{"definition":{"type":"web_fetch_20250910"}}}"#;
    for (endpoint, fields, name) in [
        (Chat, r#""n_predict":9999"#, "n_predict"),
        (Chat, r#""Max_Tokens":9999"#, "extra_fields"),
        (Chat, r#""audio":{"voice":"a"}"#, "audio"),
        (Chat, r#""modalities":["text","audio"]"#, "modalities"),
        (Chat, r#""web_search_options":{}"#, "web_search_options"),
        (Chat, r#""service_tier":"scale""#, "scale"),
        (Chat, r#""tools":[{"type":"browser"}]"#, "browser"),
        (Chat, r#""messages":[{"audio":{"id":"a"}}]"#, "audio"),
        (Chat, &content(r#"{"type":"input_audio"}"#), "input_audio"),
        (Responses, r#""background":true"#, "background"),
        (Responses, r#""context_management":[{"type":"compaction"}]"#, "compaction"),
        (Responses, r#""multi_agent":{"enabled":true}"#, "multi_agent"),
        (Responses, r#""reasoning":{"mode":"pro"}"#, "pro"),
        (Responses, r#""reasoning":{"experimental":{"persistent":{}}}"#, "experimental"),
        (Responses, r#""prompt_cache_options":{"ttl":"12h"}"#, "12h"),
        (Responses, r#""tools":[{"type":"mcp"}]"#, "mcp"),
        (Responses, r#""tools":[{"t\u0079pe":"web\u005fsearch"}]"#, "web_search"),
        (Responses, r#""tools":[{"type":"tool_search"}]"#, "tool_search"),
        (
            Responses,
            r#""tools":[{"type":"shell","environment":{"type":"container_auto"}}]"#,
            "shell",
        ),
        (Responses, r#""tools":[{"type":"namespace","tools":[{"type":"mcp"}]}]"#, "mcp"),
        (Responses, r#""input":[{"type":"additional_tools","tools":[{"type":"mcp"}]}]"#, "mcp"),
        (
            Responses,
            r#""input":[{"type":"configuration_update","tools":{"add":[{"reference":{"type":"mcp"}}]}}]"#,
            "mcp",
        ),
        (
            Responses,
            r#""input":[{"type":"configuration_update","tools":{"replace":[{"definition":{"type":"mcp"}}]}}]"#,
            "mcp",
        ),
        (Responses, r#""input":[{"type":"compaction_trigger"}]"#, "compaction"),
        (Embeddings, r#""stream":true"#, "stream"),
        (Messages, r#""fallbacks":"default""#, "fallbacks"),
        (Messages, r#""mcp_servers":[{}]"#, "mcp_servers"),
        (Messages, r#""context_management":{"edits":[{"type":"compact_20260112"}]}"#, "compaction"),
        (Messages, r#""inference_geo":"moon""#, "moon"),
        (Messages, r#""speed":"warp""#, "warp"),
        (Messages, r#""cache_control":{"ttl":"1d"}"#, "1d"),
        (Messages, r#""tools":[{"type":"advisor_20260301"}]"#, "advisor"),
        (Messages, &content(addition), "web_fetch"),
    ] {
        assert_rejected(endpoint, &body(endpoint, fields), "not_priceable", name);
    }
}

#[test]
fn a_refused_field_that_asks_for_nothing_and_the_owners_extras_go_on() {
    for (endpoint, fields) in [
        (Chat, r#""audio":null,"modalities":["text"],"min_p":0.10"#),
        (Chat, r#""tools":[{"type":"own_tool"}]"#),
        (Responses, r#""background":false,"context_management":[ ]"#),
        (Responses, r#""tools":[{"type":"tool_search","execution":"client"},{"type":"shell"}]"#),
        (Messages, r#""context_management":{"edits":[{"type":"clear_thinking_20251015"}]}"#),
    ] {
        assert_eq!(with(endpoint, fields).into_body(None, true), body(endpoint, fields));
    }
}

#[test]
fn what_two_parsers_could_read_differently_is_refused() {
    let nested = (0..7).fold("{}".to_owned(), |it, _| format!(r#"{{"content":[{it}]}}"#));
    let wide: Vec<_> = (0..200).map(|index| format!(r#""{index}":0"#)).collect();
    for (endpoint, fields, cause) in [
        (Chat, r#""model":"dear""#, "\"model\" twice"),
        (Chat, r#""m\u006fdel":"dear""#, "\"model\" twice"),
        (Chat, r#""max_tokens":1,"MAX_TOKENS":9"#, "twice"),
        (
            Chat,
            r#""stream":true,"stream_options":{"include_uſage":false}"#,
            "written include_usage",
        ),
        (Chat, r#""tools":[{"type":"function","type":"browser"}]"#, "\"type\" twice"),
        (Messages, r#""tools":[{"Type":"web_search_20250305"}]"#, "written type"),
        (Messages, r#""thinking":{"budget_tokens":1,"budget_tokens":9}"#, "twice"),
        (Chat, r#""stream":"true""#, "stream must be true or false"),
        (Chat, r#""n":"9""#, "n must be a whole number"),
        (Chat, r#""n":0"#, "n must be at least 1"),
        (Chat, r#""max_tokens":-1"#, "max_tokens must be a whole number"),
        (Chat, r#""max_tokens":0"#, "max_tokens must be at least 1"),
        (Chat, r#""max_tokens":1e9"#, "max_tokens must be a whole number"),
        (Chat, r#""messages":"hello""#, "messages must be a list"),
        (Chat, r#""messages":null"#, "messages is required"),
        (Embeddings, r#""input":[{"image":"a"}]"#, "a text or a list of token ids"),
        (Messages, &content(&nested), "nested"),
        (Chat, &wide.join(","), "over 128 fields"),
    ] {
        assert_rejected(endpoint, &body(endpoint, fields), "invalid_request", cause);
    }
}

#[test]
fn a_malformed_or_oversized_body_is_refused_without_quoting_it() {
    let deep = format!(r#"{{"model":"m","metadata":{}"#, "[".repeat(100_000));
    for (body, cause) in [
        ("", "must be a JSON object"),
        (r#""secret""#, "must be a JSON object"),
        (r#"{"model":"m","messages":["secret"]}"#, "must be a JSON object"),
        (r#"{"model":"m","messages":secret}"#, "column"),
        (r#"{"model":"m"}{"model":"secret"}"#, "trailing"),
        (r#"{"messages":[]}"#, "model is required"),
        (r#"{"model":"a secret"}"#, "model must be"),
        (&deep, "cannot be read"),
    ] {
        assert_rejected(Chat, body, "invalid_request", cause);
        assert!(!read(Chat, body).err().unwrap().to_string().contains("secret"));
    }
    assert_eq!(read(Chat, &" ".repeat(REQUEST_BYTES_MAX + 1)).err(), Some(Rejection::TooLarge));
    let utf16 = Request::read(Chat, b"\xff\xfe{\0}\0", &BTreeSet::new()).err().unwrap();
    assert!(utf16.to_string().contains("UTF-8"));
    assert!(CountRequest::read(Messages, br#"{"model":"a","model":"b"}"#).is_err());
}

#[test]
fn order_and_the_text_of_values_are_kept_past_a_byte_order_mark_and_crlf() {
    let given = "\u{feff}{\r\n \"top_p\" : 1.0E0,\r\n \"max_tokens\": 900, \"model\": \"m\",\r\n \
        \"messages\": [{\"role\": \"user\", \"content\": \"\\u00e9\\ud83d\"}], \"seed\": 99999999999999999999999}\r\n";
    let sent = r#"{"top_p":1.0E0,"max_tokens":300,"model":"m","messages":[{"role": "user", "content": "\u00e9\ud83d"}],"seed":99999999999999999999999}"#;
    assert_eq!(read(Chat, given).unwrap().into_body(Some(300), true), sent);
}

#[test]
fn exactly_one_cap_goes_on() {
    let (old, new) = (r#""max_tokens":7"#, r#""max_completion_tokens":7"#);
    let both = r#""max_tokens":20,"max_completion_tokens":10"#;
    for (endpoint, fields, cap, at_the_maker, elsewhere) in [
        (Chat, r#""max_tokens":null"#, None, new, old),
        (Chat, r#""max_tokens":9"#, Some(9), old, old),
        (Chat, r#""max_tokens":null,"max_completion_tokens":9"#, Some(9), new, new),
        (Chat, both, Some(10), new, old),
        (Messages, r#""max_tokens":0"#, Some(0), old, old),
    ] {
        assert_eq!(with(endpoint, fields).demand().output.unwrap().cap, cap);
        for (is_makers_own, sent) in [(true, at_the_maker), (false, elsewhere)] {
            assert_eq!(
                with(endpoint, fields).into_body(Some(7), is_makers_own),
                body(endpoint, sent)
            );
        }
    }
    let sent = with(Responses, r#""input":"a""#).into_body(Some(7), false);
    assert_eq!(sent, r#"{"model":"m","input":"a","max_output_tokens":7}"#);
}

#[test]
fn a_chat_stream_is_asked_for_its_usage() {
    for (options, sent, hides_usage) in [
        ("null", r#"{"include_usage":true}"#, true),
        (r#"{"include_usage":false,"a":1}"#, r#"{"include_usage":true,"a":1}"#, true),
        (r#"{ "include_usage": true }"#, r#"{ "include_usage": true }"#, false),
    ] {
        let fields = |options| format!(r#""stream":true,"stream_options":{options}"#);
        let request = with(Chat, &fields(options));
        assert_eq!(request.hides_usage, hides_usage);
        assert_eq!(request.into_body(None, true), body(Chat, &fields(sent)));
    }
}

#[test]
fn text_is_bounded_by_its_bytes_and_an_image_is_not_text() {
    let result = r#"{"type":"tool_result","content":[{"type":"image","source":{"data":"abcd"}}]}"#;
    let output = r#""input":[{"type":"function_call_output","output":[{"type":"input_image","image_url":"abcd"}]}]"#;
    for (endpoint, fields, added, images) in [
        (Chat, &*content(r#"{"type":"text","text":"é"}"#), 0, 0),
        (Chat, &content(r#"{"type":"image_url","image_url":{"url":"abcd"}}"#), -14, 1),
        (Chat, r#""tools":[{"type":"function"},{"type":"custom"}]"#, 1024, 0),
        (Responses, r#""input":[{"role":"user","content":"a"},{"type":"function_call"}]"#, 0, 0),
        (Responses, output, -6, 1),
        (Messages, &content(result), -15, 1),
        (Messages, r#""tools":[{"name":"a"},{"type":"bash_20250124"}]"#, 1024 + 8192, 0),
    ] {
        let tokens = (body(endpoint, fields).len() as u64).strict_add_signed(added);
        assert_eq!(
            with(endpoint, fields).demand().input,
            Input::Prompt { tokens, images },
            "{fields}"
        );
    }
}

#[test]
fn what_a_request_only_refers_to_is_not_bounded_by_its_bytes() {
    for (endpoint, fields, is_countable) in [
        (Chat, &*content(r#"{"type":"file"}"#), false),
        (Responses, r#""previous_response_id":"a""#, true),
        (Responses, r#""conversation":"a""#, true),
        (Responses, r#""prompt":{"id":"a"}"#, true),
        (Responses, r#""input":[{"id":"a"}]"#, true),
        (Responses, r#""input":[{"type":"reasoning","id":"a"}]"#, true),
        (Responses, r#""input":[{"role":"user","content":[{"type":"input_file"}]}]"#, true),
        (Messages, &content(r#"{"type":"document","source":{"type":"url"}}"#), true),
        (Messages, &content(r#"{"type":"thinking","signature":"a"}"#), true),
        (Messages, r#""thread":{"type":"continue","previous_message_id":"a"}"#, false),
    ] {
        let request = with(endpoint, fields);
        assert_eq!(request.demand().input, Input::Unbounded, "{fields}");
        let count = request.for_count().map(|(_, body)| body);
        assert_eq!(count, is_countable.then(|| body(endpoint, fields)));
    }
}

#[test]
fn an_embeddings_inputs_are_bounded_one_by_one() {
    for (input, expected) in [
        (r#""abc""#, vec![3]),
        (r#"["abc", "é"]"#, vec![3, 2]),
        ("[10000, 20000]", vec![2]),
        ("[[10000, 20000], [3]]", vec![2, 1]),
    ] {
        let request = with(Embeddings, &format!(r#""input":{input}"#));
        assert_eq!(
            (&request.demand().input, request.demand().output),
            (&Input::Each(expected), None)
        );
    }
}

#[test]
fn the_settings_that_change_the_price_are_read() {
    let demand = |endpoint, fields: &str| with(endpoint, fields).demand().clone();
    let chat = demand(Chat, r#""n":3,"prediction":{"content":"ab"},"service_tier":"priority""#);
    assert_eq!(chat.output, Some(Output { choices: 3, beyond_cap: 16, ..Output::capped_at(None) }));
    assert_eq!(chat.tier, Some(Tier::Fast));
    assert_eq!(demand(Responses, r#""service_tier":"auto""#).tier, None);

    let fields = r#""thinking":{"budget_tokens":1024},"speed":"fast","inference_geo":"us""#;
    let messages = demand(Messages, fields);
    assert_eq!(messages.output.unwrap().cap_min, 1025);
    assert_eq!((messages.tier, messages.is_regional), (Some(Tier::Fast), Some(true)));

    for (ttl, expected) in [("1h", true), ("5m", false)] {
        let control = format!(r#""cache_control":{{"type":"ephemeral","ttl":"{ttl}"}}"#);
        for fields in [
            format!(r#""system":[{{"type":"text",{control}}}]"#),
            format!(r#""tools":[{{{control}}}]"#),
            content(&format!(r#"{{"type":"document","source":{{"content":[{{{control}}}]}}}}"#)),
            control,
        ] {
            assert_eq!(demand(Messages, &fields).caches_for_an_hour, expected, "{fields}");
        }
    }
}
