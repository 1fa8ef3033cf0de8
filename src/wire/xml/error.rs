//! Why a document was refused.

/// A fault in an XML document. It quotes nothing from the document, so it is safe to log and to send.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}", self.cause())]
pub enum XmlError {
    TooLarge,
    UnknownEncoding,
    BadEncoding,
    IllegalCharacter,
    Doctype,
    BadReference,
    BadMarkup,
    BadAttribute,
    UnboundPrefix,
    MismatchedTag,
    Truncated,
    NoRoot,
    OutsideRoot,
    WrongRoot,
    TooDeep,
    TooManyAttributes,
    NamespaceLimit,
    TooManyElements,
    MissingAttribute,
    BadBoolean,
    BadValue,
    LongIdentity,
    Contradiction,
}

impl XmlError {
    /// A few words that fit a reason phrase or a Warning header field as they are.
    pub const fn cause(self) -> &'static str {
        match self {
            Self::TooLarge => "XML document is too large",
            Self::UnknownEncoding => "XML declares an unknown encoding",
            Self::BadEncoding => "XML is not valid in its encoding",
            Self::IllegalCharacter => "XML holds an illegal character",
            Self::Doctype => "XML document type declarations are not accepted",
            Self::BadReference => "XML holds an unknown entity or a bad character reference",
            Self::BadMarkup => "XML markup is malformed",
            Self::BadAttribute => "XML attribute is malformed or repeated",
            Self::UnboundPrefix => "XML namespace prefix is not declared",
            Self::MismatchedTag => "XML end tag does not match its start tag",
            Self::Truncated => "XML ends inside an element",
            Self::NoRoot => "XML has no root element",
            Self::OutsideRoot => "XML has content outside its root element",
            Self::WrongRoot => "XML root element does not match the content type",
            Self::TooDeep => "XML is nested too deeply",
            Self::TooManyAttributes => "XML element has too many attributes",
            Self::NamespaceLimit => "XML namespace declarations are too many or too long",
            Self::TooManyElements => "XML has too many elements of one kind",
            Self::MissingAttribute => "XML element lacks a required attribute",
            Self::BadBoolean => "XML indicator is neither true nor false",
            Self::BadValue => "XML element has a value that its schema does not allow",
            Self::LongIdentity => "XML holds an identity that is too long",
            Self::Contradiction => "XML element is repeated with different values",
        }
    }
}
