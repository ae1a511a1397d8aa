//! Reads each route's description off its handler's signature, so the two cannot drift apart.

use axum::{
    Json, Router,
    extract::State,
    handler::Handler,
    http::HeaderMap,
    routing::{self, MethodRouter},
};
use chaperone_wire::{API_PREFIX, Id};
use schemars::{JsonSchema, SchemaGenerator, generate::SchemaSettings};
use serde_json::{Map, Value, json};

use super::{
    extract::{Body, Caller, Member, PathId, Query},
    reply::{Created, Streamed},
};
use crate::{
    Shared,
    error::{Refusal, Result},
    origin::Origin,
};

const JSON: &str = "application/json";

/// A table of routes, to serve or to describe.
#[derive(Default)]
pub(super) struct Api(Vec<Route>);

struct Route {
    method: &'static str,
    path: &'static str,
    summary: &'static str,
    handler: MethodRouter<Shared>,
    describe: fn(&mut Document),
}

pub(super) struct Document {
    paths: Map<String, Value>,
    requests: SchemaGenerator,
    replies: SchemaGenerator,
    /// Of the route at hand.
    operation: Map<String, Value>,
    parameters: Vec<Value>,
    responses: Map<String, Value>,
}

/// Something that a handler takes or gives.
pub(super) trait Describe {
    fn describe(_: &mut Document) {}
}

/// A handler, all of whose parts can describe themselves.
pub(super) trait Signature<Arguments> {
    fn describe(document: &mut Document);
}

macro_rules! signatures {
    ($(($($argument:ident),*))+) => {$(
        impl<F, R, $($argument: Describe),*> Signature<($($argument,)*)> for F
        where
            F: FnOnce($($argument),*) -> R,
            R: Future<Output: Describe>,
        {
            fn describe(document: &mut Document) {
                $($argument::describe(document);)*
                R::Output::describe(document);
            }
        }
    )+};
}

signatures!(()(A)(A, B)(A, B, C)(A, B, C, D));

macro_rules! methods {
    ($($method:ident)+) => {$(
        pub(super) fn $method<T: 'static, A, H: Handler<T, Shared> + Signature<A>>(
            &mut self,
            path: &'static str,
            summary: &'static str,
            handler: H,
        ) {
            let (method, handler) = (stringify!($method), routing::$method(handler));
            self.0.push(Route { method, path, summary, handler, describe: H::describe });
        }
    )+};
}

impl Api {
    methods!(get post put patch delete);

    pub(super) fn router(self) -> Router<Shared> {
        self.0.into_iter().fold(Router::new(), |router, it| router.route(it.path, it.handler))
    }

    pub(super) fn document(self) -> Value {
        let settings = SchemaSettings::draft2020_12()
            .with(|settings| settings.definitions_path = "/components/schemas".into());
        let mut document = Document {
            paths: Map::new(),
            requests: settings.clone().for_deserialize().into_generator(),
            replies: settings.for_serialize().into_generator(),
            operation: Map::new(),
            parameters: Vec::new(),
            responses: Map::new(),
        };
        self.0.into_iter().for_each(|route| document.add(route));
        document.finish()
    }
}

impl Document {
    fn add(&mut self, Route { method, path, summary, describe, .. }: Route) {
        for name in path.split('/').filter_map(|it| it.strip_prefix('{')?.strip_suffix('}')) {
            let schema = self.requests.subschema_for::<Id>();
            self.parameters
                .push(json!({ "name": name, "in": "path", "required": true, "schema": schema }));
        }
        describe(self);
        self.answers_json::<Refusal>("4XX", "Refused. A 429 comes with Retry-After");
        self.answers_json::<Refusal>("5XX", "The hub's storage is full, or cannot be reached");
        let mut operation = std::mem::take(&mut self.operation);
        operation.insert("summary".into(), summary.into());
        operation.insert("parameters".into(), std::mem::take(&mut self.parameters).into());
        operation.insert("responses".into(), std::mem::take(&mut self.responses).into());
        if let Value::Object(methods) = self.paths.entry(path).or_insert(json!({})) {
            methods.insert(method.into(), operation.into());
        }
    }

    fn finish(mut self) -> Value {
        let mut schemas = self.requests.take_definitions(true);
        schemas.extend(self.replies.take_definitions(true));
        json!({
            "openapi": "3.1.0",
            "info": { "title": "Chaperone hub", "version": env!("CARGO_PKG_VERSION") },
            "servers": [{ "url": API_PREFIX }, { "url": "/" }],
            "paths": self.paths,
            "components": {
                "schemas": schemas,
                "securitySchemes": { "apiKey": { "type": "http", "scheme": "bearer" } },
            },
        })
    }

    pub(super) fn takes<T: JsonSchema>(&mut self, media_type: &str) {
        let schema = self.requests.subschema_for::<T>();
        // Only an `Option` has alternatives at its top.
        let required = schema.get("anyOf").is_none();
        let body = json!({ "required": required, "content": { media_type: { "schema": schema } } });
        self.operation.insert("requestBody".into(), body);
    }

    pub(super) fn answers(&mut self, status: &str, response: Value) {
        self.responses.insert(status.into(), response);
    }

    fn answers_json<T: JsonSchema>(&mut self, status: &str, description: &str) {
        let content = json!({ JSON: { "schema": self.replies.subschema_for::<T>() } });
        self.answers(status, json!({ "description": description, "content": content }));
    }
}

impl Describe for State<Shared> {}
impl Describe for Origin {}
impl Describe for HeaderMap {}
impl<T> Describe for PathId<T> {}

impl Describe for Member {
    fn describe(document: &mut Document) {
        Caller::describe(document);
    }
}

impl Describe for Caller {
    fn describe(document: &mut Document) {
        document.operation.insert("security".into(), json!([{ "apiKey": [] }]));
    }
}

impl<T: JsonSchema> Describe for Query<T> {
    fn describe(document: &mut Document) {
        let schema = T::json_schema(&mut document.requests);
        let fields = schema.get("properties").and_then(Value::as_object).into_iter().flatten();
        let parameter = |(name, schema)| json!({ "name": name, "in": "query", "schema": schema });
        document.parameters.extend(fields.map(parameter));
    }
}

impl<T: JsonSchema, const LIMIT: usize> Describe for Body<T, LIMIT> {
    fn describe(document: &mut Document) {
        document.takes::<T>(JSON);
    }
}

impl<T: Describe> Describe for Result<T> {
    fn describe(document: &mut Document) {
        T::describe(document);
    }
}

impl<T: Describe> Describe for (HeaderMap, T) {
    fn describe(document: &mut Document) {
        T::describe(document);
    }
}

impl<T: JsonSchema> Describe for Json<T> {
    fn describe(document: &mut Document) {
        document.answers_json::<T>("200", "Done");
    }
}

impl<T: JsonSchema> Describe for Streamed<T> {
    fn describe(document: &mut Document) {
        Json::<T>::describe(document);
    }
}

impl<T: JsonSchema> Describe for Created<T> {
    fn describe(document: &mut Document) {
        document.answers_json::<T>("201", "Stored on the disk");
    }
}
