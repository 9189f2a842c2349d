//! Facts and remarks as text, JSON and HTML.
