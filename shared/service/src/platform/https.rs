//! One HTTPS connector for all of a function's AWS clients.
//!
//! The SDK's default reads the system's certificate bundle and then its directory, which holds the
//! same certificates again, and parses them anew for each client. That is a third of a cold start.

use std::{env, fs};

use aws_smithy_http_client::{
    Connector,
    proxy::ProxyConfig,
    tls::{Provider, TlsContext, TrustStore, rustls_provider::CryptoMode},
};
use aws_smithy_runtime_api::client::http::{SharedHttpClient, SharedHttpConnector, http_client_fn};
use rustls::{
    RootCertStore,
    pki_types::{CertificateDer, pem::PemObject},
};

/// `None` if the system has no sound bundle, or a directory is asked for. The SDK's default then serves.
pub fn client() -> Option<SharedHttpClient> {
    if env::var_os("SSL_CERT_DIR").is_some() {
        return None;
    }
    let bundle = fs::read(openssl_probe::probe().cert_file?).ok().filter(|pem| is_sound(pem))?;
    let trust = TrustStore::empty().with_pem_certificate(bundle);
    let connector = Connector::builder()
        .tls_provider(Provider::Rustls(CryptoMode::AwsLc))
        .tls_context(TlsContext::builder().with_trust_store(trust).build().ok()?)
        .proxy_config(ProxyConfig::from_env())
        .build();
    let connector = SharedHttpConnector::new(connector);
    Some(http_client_fn(move |_, _| connector.clone()))
}

/// The connector panics on a certificate that it cannot read.
fn is_sound(bundle: &[u8]) -> bool {
    let mut roots = RootCertStore::empty();
    CertificateDer::pem_slice_iter(bundle)
        .all(|root| root.is_ok_and(|root| roots.add(root).is_ok()))
        && !roots.is_empty()
}
