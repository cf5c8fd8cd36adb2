from .building import add_cut as add_cut
from .building import compact_model as compact_model
from .building import nemhauser_wolsey_model as nemhauser_wolsey_model
from .recognition import Recognition as Recognition
from .recognition import alternatives as alternatives
from .recognition import recognise as recognise
from .term import submodular as submodular
