//! One HTTP/1.1 exchange on one QUIC stream.

use std::error::Error;

use chaperone_direct::Stream;
use hyper::{Request, client::conn::http1, header};
use hyper_util::rt::TokioIo;
use reqwest::{Body, RequestBuilder, Response, ResponseBuilderExt};
use url::Position;

pub(crate) async fn send(
    stream: Stream,
    request: RequestBuilder,
) -> Result<Response, Box<dyn Error + Send + Sync>> {
    let request = request.build()?;
    let url = request.url().clone();
    let mut request = Request::<Body>::try_from(request)?;
    *request.uri_mut() = url[Position::BeforePath..].parse()?;
    request.headers_mut().insert(header::HOST, url.authority().parse()?);

    let (mut sender, connection) = http1::handshake(TokioIo::new(stream)).await?;
    // It ends when the reply has been read or dropped, and its error is the reply's.
    tokio::spawn(connection.with_upgrades());
    let (mut head, body) = sender.send_request(request).await?.into_parts();
    let with_url = hyper::Response::builder().url(url).body(())?;
    head.extensions.extend(with_url.into_parts().0.extensions);
    Ok(hyper::Response::from_parts(head, Body::wrap(body)).into())
}
