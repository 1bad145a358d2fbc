use purser_domain::models::{
    price::Tier,
    usage::{Outcome, Tokens, Usage},
};

use crate::models::{
    Endpoint::{self, *},
    stream::Stream,
    whole::Whole,
};

pub const TEXT: &str = "data: {\"choices\":[{\"delta\":{\"role\":\"assistant\",\"content\":\"héllo\"}}],\"usage\":null}\n\n";
pub const USAGE: &str =
    "data: {\"choices\":[],\"usage\": {\"prompt_tokens\":10,\"completion_tokens\":2}}\n\n";
pub const DONE: &str = "data: [DONE]\n\n";
const ERROR: &str = "data: {\"error\":{\"message\":\"overloaded\"}}\n\n";

pub fn used(input: u64, cache_read: u64, cache_write: u64, output: u64) -> Usage {
    Usage { tokens: Tokens { input, cache_read, cache_write, output }, ..Usage::default() }
}

fn event(name: &str, fields: &str) -> String {
    format!("event: {name}\ndata: {{\"type\":\"{name}\"{fields}}}\n\n")
}

/// The outcome, what was passed on at once, and what was held back.
fn streamed(
    endpoint: Endpoint,
    hides_usage: bool,
    text: &str,
    piece_bytes: usize,
    is_whole: bool,
) -> (Outcome, String, Option<String>) {
    let (mut stream, mut passed) = (Stream::new(endpoint, hides_usage), Vec::new());
    for piece in text.as_bytes().chunks(piece_bytes) {
        assert!(stream.read(piece, &mut passed).is_ok());
    }
    let (outcome, held) = stream.finish(is_whole);
    let text = |bytes| String::from_utf8(bytes).unwrap();
    (outcome, text(passed), held.map(text))
}

#[test]
fn a_stream_passes_byte_for_byte_however_it_is_cut_and_its_last_event_waits() {
    for newline in ["\n", "\r\n", "\r"] {
        let lines = |parts: &[&str]| parts.concat().replace('\n', newline);
        let given = lines(&["\u{feff}: waiting\n\n", TEXT, USAGE, DONE]);
        for piece_bytes in 1..=given.len() {
            for (hides_usage, shown) in [(false, USAGE), (true, "")] {
                let (outcome, passed, held) =
                    streamed(Chat, hides_usage, &given, piece_bytes, true);
                assert_eq!(outcome, Outcome::Reported(used(10, 0, 0, 2)));
                assert!(passed.contains("héllo") && !passed.contains("DONE"));
                let expected = lines(&["\u{feff}: waiting\n\n", TEXT, shown, DONE]);
                assert_eq!(passed + &held.unwrap(), expected, "in pieces of {piece_bytes}");
            }
        }
    }
}

#[test]
fn a_comment_is_passed_at_once_and_half_an_event_never() {
    assert_eq!(streamed(Chat, true, ": waiting\n\n", 3, false).1, ": waiting\n\n");
    for is_whole in [false, true] {
        let cut = streamed(Chat, true, &[TEXT, &TEXT[..20]].concat(), 7, is_whole);
        assert_eq!(cut, (Outcome::Unknown, TEXT.into(), None));
    }
}

#[test]
fn each_way_that_a_stream_ends_has_its_outcome() {
    let reported = Outcome::Reported;
    let interrupted = |usage, output_bytes| Outcome::Interrupted { usage, output_bytes };
    let chat = used(10, 0, 0, 2);
    let running = &USAGE.replace("[]", r#"[{"delta":{"content":"ab"}}]"#);
    let quoted =
        r#"data: {"choices":[{"delta":{"content":"\"usage\":{\"prompt_tokens\":1} error"}}]}"#;
    let quoted = &format!("{quoted}\n\n");

    let start = r#","message":{"usage":{"input_tokens":5,"cache_read_input_tokens":30,"cache_creation_input_tokens":20,"cache_creation":{"ephemeral_1h_input_tokens":8},"output_tokens":1}}"#;
    let start = &event("message_start", start);
    let text = &event("content_block_delta", r#","delta":{"type":"text_delta","text":"abcd"}"#);
    let total = |tokens| {
        let usage = format!(r#""usage":{{"input_tokens":null,"output_tokens":{tokens}}}"#);
        event("message_delta", &format!(r#","delta":{{"stop_reason":"end_turn"}},{usage}"#))
    };
    let (three, nine, stop) = (&total(3), &total(9), &event("message_stop", ""));
    let failure = &event("error", r#","error":{"type":"overloaded_error"}"#);
    let message = |output| Usage { cache_write_1h: Some(8), ..used(5, 30, 20, output) };

    let created = &event("response.created", r#","response":{"error":null,"usage":null}"#);
    let word = &event("response.output_text.delta", r#","delta":"abc""#);
    let usage = r#","response":{"service_tier":"flex","usage":{"input_tokens":10,"input_tokens_details":{"cached_tokens":4,"cache_write_tokens":5},"output_tokens":2}}"#;
    let [completed, incomplete, failed] =
        &["completed", "incomplete", "failed"].map(|it| event(&format!("response.{it}"), usage));
    let response = Usage { tier: Some(Tier::Flex), ..used(1, 4, 5, 2) };

    let cases: [(_, &[&str], _, _); _] = [
        (Chat, &[TEXT, USAGE], false, reported(chat)),
        (Chat, &[TEXT, USAGE.trim_end()], true, reported(chat)),
        (Chat, &[TEXT, running, DONE], false, reported(chat)),
        (Chat, &[TEXT, running], false, Outcome::Unknown),
        (Chat, &[USAGE, TEXT, DONE], true, Outcome::Unknown),
        (Chat, &[quoted, DONE], true, Outcome::Unknown),
        (Chat, &[TEXT, ERROR], true, Outcome::Unknown),
        (Chat, &[TEXT, running, ERROR], true, interrupted(chat, 8)),
        (Messages, &[start, text, three, nine, stop], false, reported(message(9))),
        (Messages, &[start, text, text, failure], true, interrupted(message(1), 8)),
        (Messages, &[start, text, stop], true, Outcome::Unknown),
        (Messages, &[start], true, Outcome::Unknown),
        (Messages, &[start, text, three], false, Outcome::Unknown),
        (Responses, &[created, word, completed], false, reported(response)),
        (Responses, &[created, word, incomplete, DONE], true, reported(response)),
        (Responses, &[created, word, failed], true, interrupted(response, 3)),
        (Responses, &[created, word, failure], true, Outcome::Unknown),
    ];
    for (endpoint, events, is_whole, expected) in cases {
        let given = events.concat();
        assert_eq!(streamed(endpoint, false, &given, 11, is_whole).0, expected, "{given}");
    }
    assert_eq!(streamed(Chat, true, running, 11, true).1, *running);
}

#[test]
fn an_endless_line_or_event_is_an_error_after_8_mib() {
    for (start, piece) in [("data: ", "a"), (": ", "a"), ("", "a"), ("", "data: aaaaaaaaa\n")] {
        let (mut stream, mut passed) = (Stream::new(Chat, false), Vec::new());
        let piece = piece.repeat((1 << 20) / piece.len());
        assert!(stream.read(start.as_bytes(), &mut passed).is_ok());
        let pieces = (0..9).position(|_| stream.read(piece.as_bytes(), &mut passed).is_err());
        assert!(matches!(pieces, Some(7 | 8)) && passed.is_empty(), "{start}");
    }
}

#[test]
fn usage_is_found_in_a_whole_reply_of_any_length() {
    let numbers = "0.125,".repeat(50_000);
    let embeddings = format!(r#"{{"data":[[{numbers}1]],"usage":{{"prompt_tokens":8}}}}"#);
    let iterations = r#"{"usage":{"input_tokens":5,"output_tokens":2,"speed":"fast","inference_geo":"us",
        "iterations":[{"type":"compaction","input_tokens":100,"output_tokens":10},
                      {"type":"message","input_tokens":5,"output_tokens":2}]}}"#;
    let fast = Usage { tier: Some(Tier::Fast), ..used(4, 6, 0, 2) };
    for (endpoint, reply, expected) in [
        (Embeddings, &*embeddings, Some(used(8, 0, 0, 0))),
        (
            Messages,
            iterations,
            Some(Usage { is_regional: Some(true), tier: fast.tier, ..used(105, 0, 0, 12) }),
        ),
        (
            Chat,
            "\u{feff} {\"a\":\"\\\\\",\"b\":\"\\\"},\",\r\n \"usage\" : {\"prompt_tokens\":10,\"completion_tokens\":2,\
             \"prompt_tokens_details\":{\"cached_tokens\":6}},\"service_tier\":\"priority\"}\r\n",
            Some(fast),
        ),
        (
            Chat,
            r#"{"usage":{"prompt_tokens":1,"completion_tokens":2,"total_tokens":9}}"#,
            Some(used(1, 0, 0, 8)),
        ),
        (
            Responses,
            r#"{"usage":{"input_tokens":1,"output_tokens":2,"input_tokens_details":{"cached_tokens":9}}}"#,
            Some(used(0, 1, 0, 2)),
        ),
        (Messages, r#"{"content":[{"usage":{"input_tokens":1,"output_tokens":1}}]}"#, None),
        (Chat, r#"{"usage":{"prompt_tokens":1}}"#, None),
        (Chat, r#"{"usage":{"prompt_tokens":1,"completion_tokens":-2}}"#, None),
        (Chat, r#"{"usage":{"prompt_tokens":1,"completion_tokens":2"#, None),
        (Chat, "}]<html>", None),
    ] {
        let mut whole = Whole::default();
        reply.as_bytes().chunks(3).for_each(|piece| whole.read(piece));
        let expected = expected.map_or(Outcome::Unknown, Outcome::Reported);
        assert_eq!(whole.outcome(endpoint), expected, "{reply:.200}");
    }
}
