"""The HTML report: `figures` draws, `page` lays out, and each kind of result has a module that fills a page."""
