//! A picture as a message of the schema that Foxglove shows as an image.

use std::time::Duration;

use anyhow::bail;
use base64::prelude::{BASE64_STANDARD, Engine};
use devsgw_codecs::Value;
use serde::Deserialize;
use serde_json::{Value as Json, json};

pub const NAME: &str = "foxglove.RawImage";

pub fn schema() -> Json {
    let (count, text) = (json!({"type": "integer", "minimum": 0}), json!({"type": "string"}));
    json!({
        "title": NAME,
        "type": "object",
        "properties": {
            "timestamp": {"type": "object", "title": "time", "properties": {"sec": count, "nsec": count}},
            "frame_id": text,
            "width": count,
            "height": count,
            "encoding": text,
            "step": count,
            "data": {"type": "string", "contentEncoding": "base64"},
        },
    })
}

/// The schema has room for every value of the type, so one that is no whole picture is kept too.
pub fn write(date: Duration, frame: &str, value: &Value) -> anyhow::Result<Vec<u8>> {
    let Some([Value::Int(width), Value::Int(height), Value::Text(encoding), Value::Bytes(data)]) =
        value.as_list()
    else {
        bail!("it is no picture");
    };
    let (width, height) = (u16::try_from(*width)?, u16::try_from(*height)?);
    Ok(serde_json::to_vec(&json!({
        "timestamp": {"sec": date.as_secs(), "nsec": date.subsec_nanos()},
        "frame_id": frame,
        "width": width,
        "height": height,
        "encoding": encoding,
        "step": data.len().checked_div(height.into()).unwrap_or(0),
        "data": BASE64_STANDARD.encode(data),
    }))?)
}

pub fn read(message: &[u8]) -> anyhow::Result<Value> {
    #[derive(Deserialize)]
    struct Image {
        width: u16,
        height: u16,
        encoding: String,
        data: String,
    }
    let Image { width, height, encoding, data } = serde_json::from_slice(message)?;
    let data = Value::Bytes(BASE64_STANDARD.decode(data)?);
    Ok(Value::List(vec![width.into(), height.into(), encoding.into(), data]))
}
