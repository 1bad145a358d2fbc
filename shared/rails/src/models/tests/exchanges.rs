//! The client, against a server on loopback that answers once with given bytes.

use std::{
    collections::BTreeSet,
    io::{Read, Write},
    net::TcpListener,
    thread::{self, JoinHandle},
    time::Duration,
};

use purser_domain::models::{price::Api, usage::Outcome};
use reqwest::header::HeaderMap;
use tokio::time::Instant;

use super::answers::{DONE, TEXT, USAGE, used};
use crate::{
    models::{Client, Endpoint, Failure, Request, Upstream},
    webhook::Reach,
};

const KEY: &str = "sk-throwaway";
const PATIENCE: Duration = Duration::from_secs(10);

struct Provider {
    client: Client,
    base_url: String,
    callers_headers: HeaderMap,
    received: JoinHandle<String>,
}

impl Provider {
    /// Unless it `closes`, it waits for the client to.
    fn answering(reply: String, closes: bool) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let base_url = format!("http://{}", listener.local_addr().unwrap());
        let received = thread::spawn(move || {
            let (mut socket, _) = listener.accept().unwrap();
            socket.set_read_timeout(Some(PATIENCE)).unwrap();
            let (mut request, mut piece) = (String::new(), [0; 4096]);
            while !request.ends_with(if request.starts_with("GET") { "\r\n\r\n" } else { "}" }) {
                let length = socket.read(&mut piece).unwrap();
                assert!(length > 0);
                request += str::from_utf8(&piece[..length]).unwrap();
            }
            socket.write_all(reply.as_bytes()).unwrap();
            if !closes {
                _ = socket.read(&mut piece);
            }
            request
        });
        let names =
            ["authorization", "x-api-key", "cookie", "openai-project", "purser-description"];
        let headers =
            names.map(|name| (name, "callers")).into_iter().chain([("anthropic-beta", "b")]);
        let callers_headers =
            headers.map(|it| (it.0.parse().unwrap(), it.1.parse().unwrap())).collect();
        let client = Client::new(Reach::PublicAndLoopback).unwrap();
        Self { client, base_url, callers_headers, received }
    }

    fn upstream(&self, api: Api) -> Upstream<'_> {
        Upstream {
            client: &self.client,
            api,
            base_url: &self.base_url,
            is_makers_own: false,
            key: KEY,
            headers: &self.callers_headers,
            query: Some("beta=true&model=callers"),
            deadline: Instant::now() + PATIENCE,
        }
    }
}

fn reply(status: u16, headers: &str, body: &str) -> String {
    format!("HTTP/1.1 {status} X\r\n{headers}\r\n{body}")
}

fn request(endpoint: Endpoint) -> Request {
    let body = br#"{"model":"m","messages":[],"stream":true,"extra":"abc"}"#;
    Request::read(endpoint, body, &BTreeSet::from(["extra".into()])).unwrap()
}

#[tokio::test]
async fn only_the_apis_headers_go_on_and_come_back() {
    let headers = "request-id: req_1\r\nretry-after: 1\r\nanthropic-ratelimit-tokens-limit: 9\r\n\
        set-cookie: a=b\r\nopenai-organization: o\r\nanthropic-organization-id: o\r\ncontent-length: 0\r\n";
    for (endpoint, line, sent) in [
        (Endpoint::Chat, "/chat/completions", "authorization: Bearer sk-throwaway"),
        (Endpoint::Messages, "/v1/messages", "x-api-key: sk-throwaway"),
    ] {
        let provider = Provider::answering(reply(200, headers, ""), true);
        let api = endpoint.form().api;
        let answer = provider.upstream(api).call(request(endpoint), Some(7)).await.unwrap();
        let names: BTreeSet<_> = answer.headers.keys().map(|name| name.as_str()).collect();
        assert_eq!(names, ["request-id", "retry-after", "anthropic-ratelimit-tokens-limit"].into());
        assert_eq!(answer.request_id().as_deref(), Some("req_1"));

        let received = provider.received.join().unwrap();
        assert!(received.starts_with(&format!("POST {line}?beta=true ")), "{received}");
        assert!(received.contains(sent) && received.ends_with(r#""max_tokens":7}"#));
        assert!(!received.contains("callers"));
        for header in ["anthropic-beta: b", "anthropic-version: 2023-06-01"] {
            assert_eq!(received.contains(header), api == Api::Anthropic);
        }
    }
}

#[tokio::test]
async fn a_failure_says_whether_the_call_may_have_been_billed() {
    let echo = format!("{KEY} is over its quota");
    for (given, outcome, status, text) in [
        (reply(429, "", &echo), Outcome::NotBilled, 429, "[key] is over its quota"),
        (reply(500, "", ""), Outcome::NotBilled, 500, "provider_failed"),
        (reply(401, "", &echo), Outcome::NotBilled, 502, "provider_key_rejected"),
        (reply(307, "location: /other\r\n", ""), Outcome::NotBilled, 502, "redirect"),
        (reply(504, "", "late"), Outcome::Unknown, 504, "late"),
        (reply(524, "", "late"), Outcome::Unknown, 524, "late"),
        (String::new(), Outcome::Unknown, 502, "connection to the provider was lost"),
    ] {
        let provider = Provider::answering(given, true);
        let called = provider.upstream(Api::OpenAi).call(request(Endpoint::Chat), Some(7)).await;
        let failure = called.err().unwrap();
        assert_eq!(failure.outcome(), outcome, "{failure}");
        let reply = failure.into_reply(Api::OpenAi);
        let body = str::from_utf8(&reply.body).unwrap();
        assert!(reply.status == status && body.contains(text) && !body.contains(KEY), "{body}");
    }
}

#[tokio::test]
async fn a_provider_that_may_not_or_cannot_be_connected_to_bills_nothing() {
    let provider = Provider::answering(String::new(), true);
    let deployed = Client::new(Reach::Public).unwrap();
    // Bound but not listening, so the port refuses and stays this test's own.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind("127.0.0.1:0".parse().unwrap()).unwrap();
    let closed = format!("http://{}", socket.local_addr().unwrap());
    for upstream in [
        Upstream { client: &deployed, ..provider.upstream(Api::OpenAi) },
        Upstream { deadline: Instant::now(), ..provider.upstream(Api::OpenAi) },
        Upstream { base_url: &closed, ..provider.upstream(Api::OpenAi) },
    ] {
        let failure = upstream.call(request(Endpoint::Chat), Some(7)).await.err().unwrap();
        assert!(matches!(failure, Failure::NeverReached(_)), "{failure}");
        assert_eq!(failure.outcome(), Outcome::NotBilled);
    }
    // The server's one connection is still to be had.
    let called = provider.upstream(Api::OpenAi).call(request(Endpoint::Chat), Some(7)).await;
    assert!(matches!(called, Err(Failure::Lost(_))));
}

#[tokio::test]
async fn an_answer_ends_with_its_last_event_or_with_an_error_event() {
    let reported = Outcome::Reported(used(10, 0, 0, 2));
    let json = "content-type: application/json\r\n";
    let whole = &USAGE[6..];
    for (headers, body, closes, outcome, passed, last) in [
        ("", &*[TEXT, USAGE, DONE].concat(), false, reported, TEXT, DONE),
        ("content-length: 999\r\n", TEXT, true, Outcome::Unknown, TEXT, "was lost"),
        ("", TEXT, false, Outcome::Unknown, TEXT, "in time"),
        ("", "", true, Outcome::Unknown, "", "event: error"),
        (json, whole, true, reported, whole, ""),
        (json, "", true, Outcome::Unknown, "", "provider_failed"),
    ] {
        let provider = Provider::answering(reply(200, headers, body), closes);
        let deadline = Instant::now() + if last == "in time" { PATIENCE / 5 } else { PATIENCE };
        let upstream = Upstream { deadline, ..provider.upstream(Api::OpenAi) };
        let mut answer = upstream.call(request(Endpoint::Chat), Some(7)).await.unwrap();
        let mut received = Vec::new();
        while let Some(bytes) = answer.next().await {
            received.extend(bytes);
        }
        let ending = answer.finish();
        assert_eq!((ending.outcome, &*received), (outcome, passed.as_bytes()));
        assert_eq!(ending.fault.is_some(), outcome == Outcome::Unknown);
        assert!(str::from_utf8(&ending.last_bytes).unwrap().contains(last), "{last}");
    }
}

#[tokio::test]
async fn the_count_route_gets_only_its_own_fields() {
    for (status, body, expected) in [
        (200, r#"{"input_tokens":40}"#, Some(45)),
        (200, r#"{"input_tokens":0}"#, None),
        (404, r#"{"input_tokens":40}"#, None),
    ] {
        let provider = Provider::answering(reply(status, "", body), true);
        let count = provider.upstream(Api::Anthropic).count(&request(Endpoint::Messages)).await;
        assert_eq!(count.unwrap(), expected);
        let received = provider.received.join().unwrap();
        assert!(received.starts_with("POST /v1/messages/count_tokens?beta=true "));
        assert!(received.ends_with("\r\n{\"model\":\"m\",\"messages\":[]}"));
    }
}

#[tokio::test]
async fn a_list_of_models_holds_only_those_that_are_listed() {
    for (api, line, given, expected) in [
        (
            Api::OpenAi,
            "GET /models?beta=true ",
            r#"{"models":["b"],"object":"list","data":[{"id":"a","n":1.0},{"id":"b"},{}]}"#,
            r#"{"object":"list","data":[{"id":"a","n":1.0}]}"#,
        ),
        (
            Api::Anthropic,
            "GET /v1/models?beta=true&limit=1000 ",
            r#"{"data":[{"id":"b"},{"id":"a"}],"has_more":false,"first_id":"b","last_id":"a"}"#,
            r#"{"data":[{"id":"a"}],"has_more":false,"first_id":"a","last_id":"a"}"#,
        ),
    ] {
        let provider = Provider::answering(reply(200, "", given), true);
        let list = provider.upstream(api).list_models(|id| id == "a").await.unwrap();
        assert_eq!(list.body, expected);
        assert!(provider.received.join().unwrap().starts_with(line));
    }
}
