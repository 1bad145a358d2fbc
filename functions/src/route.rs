//! What a row of the route table holds, and the macro that writes the table.

use std::pin::Pin;

use purser_service::{Error, Result, accounts::auth::Guard};
use purser_store::Rights;

use crate::{
    cards, delegates,
    http::{Call, Reply, problem::Problem},
    wallets,
};

pub(crate) type Handler =
    for<'a> fn(&'a Call) -> Pin<Box<dyn Future<Output = Result<Reply>> + Send + 'a>>;

pub struct Route {
    /// Of the function and its binary.
    pub name: &'static str,
    pub method: &'static str,
    pub path: &'static str,
    /// The names of its query parameters.
    pub(crate) query: &'static [&'static str],
    /// It answers a browser, and so ignores the parameters that links pick up on their way.
    pub(crate) is_page: bool,
    pub dialect: Dialect,
    /// `None` for a public route.
    pub guard: Option<Guard>,
    pub rights: Rights,
    pub(crate) handler: Handler,
}

impl Route {
    /// `HEAD` is answered as `GET` is. The server in front of the function leaves out the body.
    pub fn methods(&self) -> impl Iterator<Item = &'static str> {
        [self.method].into_iter().chain((self.method == "GET").then_some("HEAD"))
    }
}

/// Whose conventions a route follows, which decides how its errors are worded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Delegates,
    Wallets,
    Cards,
    /// The card dialect's routes for sellers' plans and agents.
    Plans,
}

impl Dialect {
    pub fn problem(self, error: &Error) -> Problem {
        let problem = match self {
            Self::Delegates => delegates::problem(error),
            Self::Wallets => wallets::problem(error),
            Self::Cards => cards::problem(error),
            Self::Plans => cards::protocol_problem(error),
        };
        Problem { flat: self.has_flat_errors(), ..problem }
    }

    /// Whether an error comes without the `error` object around it.
    pub(crate) fn has_flat_errors(self) -> bool {
        matches!(self, Self::Cards | Self::Plans)
    }
}

/// A row is: the name, method, path and query parameters; the guard and the rights; the handler,
/// with the type of its body; and the status and type of its answer. Its doc comment is its summary.
macro_rules! routes {
    ($($dialect:ident {$(
        #[doc = $summary:literal]
        $name:ident: $method:ident $path:literal $(? [$($query:ident),*])?,
        $guard:expr, $($right:ident)|+,
        $module:ident $(:: $handler:ident)+ ($($body:ty)?) -> $status:literal $answer:ty;
    )*})*) => {
        $($(
            #[doc = $summary]
            #[allow(non_upper_case_globals, reason = "a row has the name of its binary")]
            pub static $name: Route = Route {
                name: stringify!($name),
                method: stringify!($method),
                path: $path,
                query: &[$($(stringify!($query)),*)?],
                is_page: <$answer as $crate::openapi::Content>::IS_PAGE,
                dialect: Dialect::$dialect,
                guard: $guard,
                rights: Rights::empty()$(.union($right))+,
                handler: |call| Box::pin(async move {
                    let answer = $module $(:: $handler)+(call).await?;
                    $crate::http::Answers::<$answer>::into_reply(answer, $status)
                }),
            };
        )*)*

        pub fn all() -> Vec<&'static Route> {
            vec![$($(&$name),*),*]
        }

        pub(crate) fn describe(document: &mut $crate::openapi::Document) {
            $($(
                document.add(&$name, $summary)
                    $(.takes::<$body>())?
                    .answers::<$answer>($status);
            )*)*
        }
    };
}

pub(crate) use routes;
