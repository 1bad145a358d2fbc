//! The body of a streamed reply.

use std::{convert::Infallible, future::ready};

use bytes::{Bytes, BytesMut};
use futures_util::{
    FutureExt, Stream, StreamExt,
    stream::{self, BoxStream},
};
use http_body::Frame;
use http_body_util::StreamBody;
use tokio::io::{AsyncReadExt, DuplexStream, duplex};

/// How far the provider may run ahead of the caller. Only a caller that falls behind makes it take
/// memory, and one that abandons an open stream is still counted at the answer's cost.
const PIPE_BYTES: usize = 16 << 20;
const BUFFER_BYTES: usize = 64 << 10;

/// It never fails. A failure is told as the API's own error event.
pub type Streamed = StreamBody<BoxStream<'static, Result<Frame<Bytes>, Infallible>>>;

fn streamed(parts: impl Stream<Item = Bytes> + Send + 'static) -> Streamed {
    StreamBody::new(parts.map(|bytes| Ok(Frame::data(bytes))).boxed())
}

pub fn whole(bytes: Bytes) -> Streamed {
    streamed(stream::once(ready(bytes)))
}

/// A body that ends when its writer is dropped. Writing fails once the body has been dropped.
pub fn pipe() -> (DuplexStream, Streamed) {
    let (writer, reader) = duplex(PIPE_BYTES);
    let parts = stream::unfold((reader, BytesMut::new()), |(mut reader, mut buffer)| async move {
        if buffer.capacity() < BUFFER_BYTES / 4 {
            buffer.reserve(BUFFER_BYTES);
        }
        reader.read_buf(&mut buffer).await.ok().filter(|read| *read > 0)?;
        // Chunks that arrived together leave in one write. Nothing waits for one that has not arrived.
        tokio::task::yield_now().await;
        reader.read_buf(&mut buffer).now_or_never();
        Some((buffer.split().freeze(), (reader, buffer)))
    });
    (writer, streamed(parts))
}
