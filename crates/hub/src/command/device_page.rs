//! Serving the page for linked devices. Whoever does that can act as a device, so a hub does it only
//! when it is told to.

use std::{collections::HashMap, fs, io, path::Path, sync::Arc};

use axum::{
    Router, extract,
    http::{StatusCode, header},
    response::{IntoResponse, Redirect, Response},
    routing::get,
};
use bytes::Bytes;

use crate::StartError;

const INDEX: &str = "index.html";
/// Nothing else in the folder is served.
const TYPES: [(&str, &str); 6] = [
    ("html", "text/html; charset=utf-8"),
    ("js", "text/javascript"),
    ("css", "text/css"),
    ("webmanifest", "application/manifest+json"),
    ("png", "image/png"),
    ("svg", "image/svg+xml"),
];

/// Each file's type and content, by its name.
type Files = HashMap<String, (&'static str, Bytes)>;

/// The files are read now, so no request names a path on the disk.
pub(super) fn routes(folder: &Path) -> Result<Router, StartError> {
    let files = read(folder).ok().filter(|it| it.contains_key(INDEX)).ok_or_else(|| {
        let cause = format!("{} does not hold the page for devices", folder.display());
        StartError::Setting(cause, "Give the folder that `npm run build` writes: ui/device/dist.")
    })?;
    let files = Arc::new(files);
    let for_index = files.clone();
    Ok(Router::new()
        .route("/device", get(async || Redirect::temporary("device/")))
        .route("/device/", get(async move || serve(&for_index, INDEX)))
        .route(
            "/device/{name}",
            get(async move |name: extract::Path<String>| serve(&files, &name)),
        ))
}

fn read(folder: &Path) -> io::Result<Files> {
    let mut files = Files::new();
    for entry in fs::read_dir(folder)? {
        let (name, path) = entry.map(|it| (it.file_name(), it.path()))?;
        if let Some((_, kind)) = TYPES.iter().find(|(it, _)| path.extension() == Some(it.as_ref()))
        {
            files.insert(name.to_string_lossy().into_owned(), (kind, fs::read(path)?.into()));
        }
    }
    Ok(files)
}

fn serve(files: &Files, name: &str) -> Response {
    let Some((kind, content)) = files.get(name) else {
        return StatusCode::NOT_FOUND.into_response();
    };
    let headers = [
        (header::CONTENT_TYPE, *kind),
        (header::CACHE_CONTROL, "no-cache"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CONTENT_SECURITY_POLICY, "frame-ancestors 'none'"),
    ];
    (headers, content.clone()).into_response()
}
