//! A model's lists, with what they inherit by `_extends` and borrow by `_find`. Nothing is expanded ahead, so what is
//! never used costs nothing, and may refer to what is not there.

use super::syntax::{self, Entry, EntryId, MAX_DEPTH};
use crate::error::{Error, Result, clipped};
use crate::formats::text::{Document, file_name};
use rustc_hash::{FxHashMap, FxHashSet};
use std::cell::{Cell, RefCell};
use std::path::Path;
use std::rc::Rc;

/// The entries that may be looked through in all: about a second's work.
const MAX_WORK: usize = 100_000_000;
const MAX_NEIGHBOURS: usize = 200;

pub struct Tree {
    entries: Vec<Entry>,
    /// Each file's name, and the list that is all of it. The model's own comes first.
    files: Vec<(String, EntryId)>,
    /// For a list, all its entries: its own, and then the inherited.
    expanded: RefCell<FxHashMap<EntryId, Rc<[EntryId]>>>,
    /// The lists that are being expanded.
    under_way: RefCell<Vec<EntryId>>,
    work: Cell<usize>,
}

impl Tree {
    /// Takes in the `.dml` files beside it that define what it lacks. Returns their names too.
    pub fn read(document: &Document, path: &Path) -> Result<(Self, Vec<String>)> {
        let (entries, files, expanded, under_way, work) = Default::default();
        let mut tree = Self { entries, files, expanded, under_way, work };
        tree.add(document)?;
        let beside = std::fs::read_dir(Path::new(".").join(path.parent().unwrap_or(path)))
            .into_iter()
            .flatten()
            .flatten();
        let is_other = |other: &std::path::PathBuf| {
            other.extension().is_some_and(|ending| ending == "dml")
                && other.file_name() != path.file_name()
                && other.is_file()
        };
        let mut paths: Vec<_> = beside.map(|entry| entry.path()).filter(is_other).collect();
        paths.sort_by_key(|other| (!file_name(other).contains("dict"), other.clone()));
        let mut unread: Vec<_> = paths
            .into_iter()
            .take(MAX_NEIGHBOURS)
            .map(|other| path.with_file_name(file_name(&other)))
            .collect();
        let (mut tried, mut used) = (FxHashSet::default(), Vec::new());
        while let Some(key) = tree.missing_keys().find(|key| tried.insert(key.clone())) {
            let defining = |(position, other): (usize, &std::path::PathBuf)| {
                Some((position, Document::read(other).ok().filter(|found| defines(&found.text, &key))?))
            };
            if let Some((position, found)) = unread.iter().enumerate().find_map(defining) {
                used.push(file_name(&unread.remove(position)));
                tree.add(&found)?;
            }
            if unread.is_empty() || tried.len() > MAX_NEIGHBOURS {
                break;
            }
        }
        Ok((tree, used))
    }

    fn add(&mut self, document: &Document) -> Result<()> {
        let whole = syntax::parse(document, self.files.len(), &mut self.entries)?;
        self.files.push((document.name.clone(), whole));
        Ok(())
    }

    /// The first parts of paths that no file so far has. The schemas only say what is allowed.
    fn missing_keys(&self) -> std::vec::IntoIter<String> {
        let known: FxHashSet<_> =
            self.top_level().map(|id| self.key(id).to_lowercase()).chain(["schemas".to_owned()]).collect();
        let paths = self
            .entries
            .iter()
            .filter(|entry| entry.key.starts_with('_'))
            .filter_map(|entry| entry.text.as_ref()?.strip_prefix('.'));
        let firsts = paths.filter_map(|path| path.split('.').next()).map(str::to_lowercase);
        firsts.filter(|key| !known.contains(key)).collect::<Vec<_>>().into_iter()
    }

    fn top_level(&self) -> impl Iterator<Item = EntryId> {
        self.files.iter().flat_map(|(_, whole)| &self.entries[whole.0].children).copied()
    }

    /// The list that is the model's own file.
    pub fn root(&self) -> EntryId {
        self.files[0].1
    }

    pub fn key(&self, id: EntryId) -> &str {
        &self.entries[id.0].key
    }

    pub fn text(&self, id: EntryId) -> Option<&str> {
        self.entries[id.0].text.as_deref()
    }

    pub fn place(&self, id: EntryId) -> String {
        format!("{}:{}", self.files[self.entries[id.0].file].0, self.entries[id.0].line)
    }

    pub fn refuse(&self, id: EntryId, problem: impl Into<String>) -> Error {
        Error::bad_input(problem).at(self.place(id), None)
    }

    fn spend(&self, id: EntryId, work: usize) -> Result<()> {
        self.work.set(self.work.get() + work);
        if self.work.get() > MAX_WORK {
            Err(self.refuse(id, "the inheritance here is too large to follow"))
        } else {
            Ok(())
        }
    }

    fn entries_of(&self, list: EntryId) -> Result<Rc<[EntryId]>> {
        if let Some(known) = self.expanded.borrow().get(&list) {
            return Ok(known.clone());
        }
        if self.under_way.borrow().contains(&list) || self.under_way.borrow().len() > MAX_DEPTH {
            return Err(self.refuse(
                list,
                format!("\"{}\" inherits from itself, or through over 100 others", clipped(self.key(list))),
            ));
        }
        self.under_way.borrow_mut().push(list);
        let (extensions, mut all): (Vec<_>, Vec<_>) = self.entries[list.0]
            .children
            .iter()
            .partition(|&&id| self.key(id).eq_ignore_ascii_case("_extends"));
        for extension in extensions {
            let inherited = self.entries_of(self.target(extension)?)?;
            self.spend(extension, 10 * inherited.len())?;
            all.extend(inherited.iter());
        }
        self.under_way.borrow_mut().pop();
        // What is inherited by two ways is there once.
        let mut seen = FxHashSet::default();
        all.retain(|&id| seen.insert(id));
        Ok(self.expanded.borrow_mut().entry(list).or_insert(all.into()).clone())
    }

    /// What an `_extends` or a `_find` names. A path that begins with a dot is from the top of any file.
    fn target(&self, reference: EntryId) -> Result<EntryId> {
        let path = self.text(reference).unwrap_or_default();
        let mut keys = path.trim_start_matches('.').split('.');
        let own = |list: EntryId| self.entries[list.0].children.iter().copied();
        let starts: Vec<_> = match self.entries[reference.0].parent.filter(|_| !path.starts_with('.')) {
            Some(list) => own(list).collect(),
            None => self.top_level().collect(),
        };
        self.spend(reference, starts.len())?;
        let first = keys.next().unwrap_or_default();
        for start in starts.into_iter().filter(|&id| self.key(id).eq_ignore_ascii_case(first)) {
            // A list's own entries come first, so that one may extend its neighbour while their list is being expanded.
            let step = |found: Option<EntryId>, key: &str| {
                let Some(list) = found else { return Ok(None) };
                self.spend(reference, own(list).len())?;
                own(list)
                    .find(|&id| self.key(id).eq_ignore_ascii_case(key))
                    .map_or_else(|| self.one(list, key), |id| Ok(Some(id)))
            };
            if let Some(found) = keys.clone().try_fold(Some(start), step)? {
                return Ok(found);
            }
        }
        let error = self.refuse(reference, format!("nothing is called \"{}\"", clipped(path)));
        Err(error.help("put the dictionary that defines it beside this file, with the ending .dml"))
    }

    /// The entries with some key, a list's own first.
    pub fn all(&self, list: EntryId, key: &str) -> Result<Vec<EntryId>> {
        let (entries, mut found) = (self.entries_of(list)?, Vec::new());
        self.spend(list, entries.len())?;
        for &id in entries.iter() {
            let is_borrowed = self.key(id).eq_ignore_ascii_case("_find");
            let own_key = if is_borrowed {
                self.text(id).and_then(|path| path.rsplit('.').next())
            } else {
                Some(self.key(id))
            };
            if own_key.is_some_and(|own| own.eq_ignore_ascii_case(key)) {
                found.push(if is_borrowed { self.borrowed(id)? } else { id });
            }
        }
        Ok(found)
    }

    fn borrowed(&self, reference: EntryId) -> Result<EntryId> {
        if self.under_way.borrow().contains(&reference) || self.under_way.borrow().len() > MAX_DEPTH {
            return Err(
                self.refuse(reference, "this `_find` leads back to itself, or through over 100 others")
            );
        }
        self.under_way.borrow_mut().push(reference);
        let found = self.target(reference);
        self.under_way.borrow_mut().pop();
        found
    }

    pub fn one(&self, list: EntryId, key: &str) -> Result<Option<EntryId>> {
        Ok(self.all(list, key)?.first().copied())
    }

    pub fn lists(&self, list: EntryId, key: &str) -> Result<Vec<EntryId>> {
        Ok(self.all(list, key)?.into_iter().filter(|&id| self.text(id).is_none()).collect())
    }

    pub fn word(&self, list: EntryId, key: &str) -> Result<Option<&str>> {
        Ok(self.one(list, key)?.and_then(|id| self.text(id)))
    }

    pub fn is(&self, list: EntryId, key: &str, word: &str) -> Result<bool> {
        Ok(self.word(list, key)?.is_some_and(|own| own.eq_ignore_ascii_case(word)))
    }

    pub fn number(
        &self,
        list: EntryId,
        key: &str,
        range: std::ops::RangeInclusive<f64>,
    ) -> Result<Option<f64>> {
        let read = |id| {
            let number =
                self.text(id).and_then(|text| text.parse().ok()).filter(|number| range.contains(number));
            number.ok_or_else(|| {
                self.refuse(id, format!("`{key}` must be a number from {} to {}", range.start(), range.end()))
            })
        };
        self.one(list, key)?.map(read).transpose()
    }

    /// A list's `id`, or those of its `idrange`.
    pub fn ids(&self, list: EntryId) -> Result<std::ops::RangeInclusive<u32>> {
        let whole = |list, key| {
            self.number(list, key, 0.0..=u32::MAX.into()).map(|found| found.map(|number| number as u32))
        };
        let ends = match self.one(list, "idrange")? {
            Some(range) => whole(range, "from")?.zip(whole(range, "to")?),
            None => whole(list, "id").map(|id| id.zip(id))?,
        };
        let refuse = || {
            self.refuse(
                list,
                format!("this {} needs an `id`, or an `idrange` from low to high", clipped(self.key(list))),
            )
        };
        ends.filter(|(from, to)| from <= to).map(|(from, to)| from..=to).ok_or_else(refuse)
    }
}

/// Whether a file has a list with this key at its top.
fn defines(text: &str, key: &str) -> bool {
    let (mut depth, mut before) = (0usize, "");
    syntax::tokens(text).any(|(_, token)| {
        let is_found = token == "[" && depth == 0 && before.eq_ignore_ascii_case(key);
        (depth, before) =
            ((depth + usize::from(token == "[")).saturating_sub(usize::from(token == "]")), token);
        is_found
    })
}
