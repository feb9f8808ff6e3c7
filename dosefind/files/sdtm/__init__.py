"""CDISC SDTM: the AE, EX and DM domains, and the mapping that makes patients of them."""

from dosefind.files.sdtm.domains import Domains, read_domains
from dosefind.files.sdtm.mapping import SdtmMapping, draft_mapping
from dosefind.files.sdtm.subjects import SdtmImport, sdtm_patients

__all__ = ["Domains", "SdtmImport", "SdtmMapping", "draft_mapping", "read_domains", "sdtm_patients"]
