//! A short way to write nested elements with `quick_xml`, which escapes all text and attributes.

use std::fmt::Display;
use std::io::{self, Write};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

type Attributes<'a> = &'a [(&'a str, &'a str)];

pub struct Xml<'a>(Writer<&'a mut dyn Write>);

impl<'a> Xml<'a> {
    /// Starts a document with its declaration.
    pub fn new(out: &'a mut dyn Write) -> io::Result<Self> {
        let mut writer = Writer::new_with_indent(out, ' ', 1);
        writer.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
        Ok(Self(writer))
    }

    pub fn doctype(&mut self, doctype: &str) -> io::Result<()> {
        self.0.write_event(Event::DocType(BytesText::from_escaped(doctype)))
    }

    /// Writes an element whose children `fill` writes.
    pub fn parent(
        &mut self,
        name: &str,
        attributes: Attributes,
        fill: impl FnOnce(&mut Self) -> io::Result<()>,
    ) -> io::Result<()> {
        let start =
            quick_xml::events::BytesStart::new(name).with_attributes(attributes.iter().copied());
        self.0.write_event(Event::Start(start.borrow()))?;
        fill(self)?;
        self.0.write_event(Event::End(start.to_end()))
    }

    pub fn empty(&mut self, name: &str, attributes: Attributes) -> io::Result<()> {
        self.0
            .create_element(name)
            .with_attributes(attributes.iter().copied())
            .write_empty()
            .map(drop)
    }

    pub fn text(&mut self, name: &str, text: impl Display) -> io::Result<()> {
        self.text_with(name, &[], text)
    }

    pub fn text_with(
        &mut self,
        name: &str,
        attributes: Attributes,
        text: impl Display,
    ) -> io::Result<()> {
        let element = self.0.create_element(name).with_attributes(attributes.iter().copied());
        element.write_text_content(BytesText::new(&text.to_string())).map(drop)
    }
}
