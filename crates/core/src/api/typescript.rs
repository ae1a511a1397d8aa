//! Writes the window's types from Rust's, and fails when the committed copy is out of date.

use std::{collections::BTreeMap, env, fs, path::Path};

use ts_rs::{Config, TS, TypeVisitor};

use crate::{
    base::Error,
    view::{DeviceCall, DeviceConversation, DeviceOverview, DeviceRequest, Event, SignedDecision},
};

pub(super) struct Module {
    config: Config,
    types: BTreeMap<String, String>,
    calls: String,
    file_calls: String,
}

impl TypeVisitor for Module {
    fn visit<T: TS + 'static + ?Sized>(&mut self) {
        T::visit_generics(self);
        if T::output_path().is_some() {
            let declaration = format!("export {}\n", T::decl(&self.config));
            if self.types.insert(T::ident(&self.config), declaration).is_none() {
                T::visit_dependencies(self);
            }
        }
    }
}

impl Module {
    pub(super) fn name<T: TS + 'static>(&mut self) -> String {
        self.visit::<T>();
        T::name(&self.config)
    }

    pub(super) fn call<Reply: TS + 'static>(
        &mut self,
        name: &str,
        args: &[(&str, String)],
        on_file: bool,
    ) {
        let args = args.iter().filter(|(name, _)| *name != "path");
        let fields: Vec<_> = args.map(|(name, type_)| format!("{name}: {type_}")).collect();
        let args = match fields.as_slice() {
            [] => "Record<string, never>".to_owned(),
            fields => format!("{{ {} }}", fields.join(", ")),
        };
        let reply = self.name::<Reply>();
        let list = if on_file { &mut self.file_calls } else { &mut self.calls };
        *list += &format!("  {name}: {{ args: {args}, reply: {reply} }},\n");
    }
}

#[test]
fn the_windows_types_are_current() {
    let config = Config::new().with_large_int("number");
    let mut module =
        Module { config, types: BTreeMap::new(), calls: String::new(), file_calls: String::new() };
    super::calls::describe(&mut module);
    module.visit::<Error>();
    module.visit::<Event>();
    module
        .visit::<(DeviceCall, DeviceConversation, DeviceOverview, DeviceRequest, SignedDecision)>();

    let types: Vec<_> = module.types.into_values().collect();
    let source = format!(
        "// Generated from crates/core. To rewrite it: UPDATE_TYPES=1 cargo test -p chaperone-core\n\n\
         export type Calls = {{\n{}}};\n\n\
         /** Calls on a file that the person has chosen. */\nexport type FileCalls = {{\n{}}};\n\n{}",
        module.calls,
        module.file_calls,
        types.join("\n").replace(" \n", "\n"),
    );
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../ui/src/lib/types.ts");
    if env::var_os("UPDATE_TYPES").is_some() {
        fs::write(&path, &source).unwrap();
    }
    assert!(fs::read_to_string(path).unwrap() == source, "run this test with UPDATE_TYPES=1");
}
