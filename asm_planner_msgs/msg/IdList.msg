# One group of part ids or task ids.
string[] ids
