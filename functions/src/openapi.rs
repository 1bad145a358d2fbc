//! The OpenAPI 3.1 document, made from the route table and the wire types.

use purser_service::{accounts::auth::DelegateKeys, platform::paging::PAGE_SIZE_MAX};
use schemars::{JsonSchema, SchemaGenerator, generate::SchemaSettings};
use serde_json::{Map, Value, json};

use crate::{
    Problem, Route,
    http::{Html, Nothing, OrCsv, problem::Envelope},
    routes,
};

pub fn document() -> Value {
    let settings = SchemaSettings::draft2020_12()
        .with(|settings| settings.definitions_path = "/components/schemas".into());
    let mut document = Document {
        requests: settings.clone().for_deserialize().into_generator(),
        replies: settings.for_serialize().into_generator(),
        paths: json!({}),
    };
    routes::describe(&mut document);

    let mut schemas = document.requests.take_definitions(true);
    schemas.extend(document.replies.take_definitions(true));
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": "Purser",
            "version": env!("CARGO_PKG_VERSION"),
            "description": "Exact spending limits for bots, agents and partners.",
            "license": {
                "name": env!("CARGO_PKG_LICENSE"),
                "identifier": env!("CARGO_PKG_LICENSE"),
            },
        },
        "servers": [{ "url": "/" }],
        "paths": document.paths,
        "components": {
            "schemas": schemas,
            "securitySchemes": { "bearer": { "type": "http", "scheme": "bearer" } },
        },
    })
}

pub(crate) struct Document {
    requests: SchemaGenerator,
    replies: SchemaGenerator,
    paths: Value,
}

pub(crate) struct Operation<'a> {
    document: &'a mut Document,
    route: &'static Route,
    fields: Value,
}

/// What a row can promise as its answer.
pub(crate) trait Content {
    const IS_PAGE: bool = false;

    fn content(generator: &mut SchemaGenerator) -> Option<Value>;
}

impl<T: JsonSchema> Content for T {
    fn content(generator: &mut SchemaGenerator) -> Option<Value> {
        Some(json!({ "application/json": { "schema": generator.subschema_for::<T>() } }))
    }
}

impl<T: JsonSchema> Content for OrCsv<T> {
    fn content(generator: &mut SchemaGenerator) -> Option<Value> {
        let mut content = T::content(generator)?;
        content["text/csv"] = json!({});
        Some(content)
    }
}

impl Content for Nothing {
    fn content(_: &mut SchemaGenerator) -> Option<Value> {
        None
    }
}

impl Content for Html {
    const IS_PAGE: bool = true;

    fn content(_: &mut SchemaGenerator) -> Option<Value> {
        Some(
            ["text/html", "text/javascript", "text/css", "image/svg+xml"]
                .map(|media| (media, json!({})))
                .into_iter()
                .collect(),
        )
    }
}

impl Document {
    pub fn add(&mut self, route: &'static Route, summary: &str) -> Operation<'_> {
        let in_path = route
            .path
            .split('/')
            .filter_map(|segment| segment.strip_prefix('{')?.strip_suffix('}'));
        let in_path = in_path.map(|name| {
            json!({
                "name": name,
                "in": "path",
                "required": true,
                "schema": { "type": "string" },
            })
        });
        let in_query = route
            .query
            .iter()
            .map(|name| json!({ "name": name, "in": "query", "schema": query_schema(name) }));
        let in_header = (route.method == "POST" && route.guard.is_some()).then(|| {
            json!({
                "name": "Idempotency-Key",
                "in": "header",
                "description": "A repeat under the same key gets the first result.",
                "schema": { "type": "string", "maxLength": 255, "pattern": "^[^,]*$" },
            })
        });
        let fields = json!({
            "operationId": route.name,
            "summary": summary.trim(),
            "description": who_may_call(route),
            "tags": [format!("{:?}", route.dialect)],
            "parameters": in_path.chain(in_query).chain(in_header).collect::<Vec<_>>(),
            "security": Vec::from_iter(route.guard.map(|_| json!({ "bearer": [] }))),
        });
        Operation { document: self, route, fields }
    }
}

impl Operation<'_> {
    pub fn takes<T: JsonSchema>(mut self) -> Self {
        self.fields["requestBody"] =
            json!({ "required": true, "content": T::content(&mut self.document.requests) });
        self
    }

    pub fn answers<T: Content>(mut self, status: u16) {
        let generator = &mut self.document.replies;
        let success = T::content(generator);
        let error = if self.route.dialect.has_flat_errors() {
            Problem::content(generator)
        } else {
            Envelope::content(generator)
        };
        let mut responses = Map::new();
        let mut add = |status: &str, description: &str, content: &Option<Value>| {
            let response = responses.entry(status).or_insert(json!({ "description": description }));
            content.iter().for_each(|content| response["content"] = content.clone());
        };
        add(&status.to_string(), "Done.", &success);
        if self.route.replays_with_200() {
            add("200", "The first result of a repeated request.", &success);
        }
        add("4XX", "Refused. Nothing was spent.", &error);
        add("5XX", "The request could not be finished. Repeat it to learn the outcome.", &error);
        self.fields["responses"] = responses.into();
        self.document.paths[self.route.path][self.route.method.to_lowercase()] = self.fields;
    }
}

impl Route {
    fn replays_with_200(&self) -> bool {
        [&routes::send_payment, &routes::pay_invoice].iter().any(|route| route.name == self.name)
    }
}

fn query_schema(name: &str) -> Value {
    match name {
        "limit" | "offset" => json!({ "type": "integer", "minimum": 1, "maximum": PAGE_SIZE_MAX }),
        "days" | "page" => json!({ "type": "integer", "minimum": 1 }),
        "accessible" | "cascade" | "estimated" | "qr" => json!({ "type": "boolean" }),
        _ => json!({ "type": "string" }),
    }
}

fn who_may_call(route: &Route) -> String {
    let Some(guard) = route.guard else { return "Public.".into() };
    let permissions: Vec<String> =
        guard.permissions.iter().map(|permission| format!("`{permission}`")).collect();
    let holding = if permissions.is_empty() {
        String::new()
    } else {
        format!(" with {}", permissions.join(" and "))
    };
    let holding = holding + &guard.alone.map(|it| format!(", or with `{it}`")).unwrap_or_default();
    match guard.delegate_keys {
        DelegateKeys::Refused => format!("For an account key or a session{holding}."),
        DelegateKeys::Parents => format!(
            "For an account key or a session{holding}, or a delegate key with `can_delegate`."
        ),
        DelegateKeys::Allowed => {
            format!("For an account key or a session{holding}, or a delegate key.")
        }
        DelegateKeys::Only => "For a delegate key.".into(),
    }
}
